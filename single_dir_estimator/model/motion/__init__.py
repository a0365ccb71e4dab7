"""The ways of moving, one to a file, and the mechanics that they share with the ellipsoid."""
