"""Rotations and ellipsoids."""
