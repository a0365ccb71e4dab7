"""`method: guaranteed`: a set that holds the truth, and a best estimate inside it."""

from .set_filter import SetFilter

__all__ = ["SetFilter"]
