"""`method: guaranteed`: the set and the best estimate, each on its own, and the one row that they give."""

from .filter import SpacecraftFilter, warm_up

__all__ = ["SpacecraftFilter", "warm_up"]
