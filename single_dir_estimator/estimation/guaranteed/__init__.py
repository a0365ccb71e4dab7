"""`method: guaranteed`: a set that holds the truth, and a best estimate inside it."""

from .set_filter import SetFilter, warm_up

__all__ = ["SetFilter", "warm_up"]
