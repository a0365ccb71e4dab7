"""Every parameter, declared once and checked once."""

from .checked import Parameters
from .names import flatten

__all__ = ["Parameters", "flatten"]
