"""`method: guaranteed`: a set that holds the truth, and a best estimate inside it."""

from .filter import GuaranteedFilter, warm_up

__all__ = ["GuaranteedFilter", "warm_up"]
