"""Why an estimate is poor or inputs go unused, in words that name the parameter to change.

These are likely causes, found by rules of thumb and by trials. Nothing here affects an estimate or its bound.
"""

from .diagnosis import Diagnosis, Health

__all__ = ["Diagnosis", "Health"]
