"""The Earth's size and pull, as in WGS 84."""

EARTH_GRAVITY = 3.986004418e14  # m³/s²
EARTH_RADIUS = 6_378_137.0  # m, at the equator
