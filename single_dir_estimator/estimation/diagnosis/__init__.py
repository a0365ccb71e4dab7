"""Names the cause of a misfit by trying it: the one change with which the same data fit the declared errors.

Nothing here affects an estimate or its bound. docs/diagnosis.md has the method.
"""

from .case import Case
from .verdict import explain

__all__ = ["Case", "explain"]
