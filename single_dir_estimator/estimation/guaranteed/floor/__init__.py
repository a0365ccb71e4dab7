"""The floor: what the last directions prove by themselves, carried forward by a bound on the rate.

It needs no search and no small angles, so it holds where the ellipsoid does not. docs/floor.md derives it.
"""

from .floor import Floor

__all__ = ["Floor"]
