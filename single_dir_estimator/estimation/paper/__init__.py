"""The filter of Lee, Leok, McClamroch and Sanyal, "Global Attitude Estimation using Single Direction
Measurements". Nothing in it covers the error of linearising, so the truth can leave its ellipsoid.
"""

from .filter import PaperFilter, warm_up

__all__ = ["PaperFilter", "warm_up"]
