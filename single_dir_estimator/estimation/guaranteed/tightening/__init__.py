"""Tightening: the recent directions used again, all together, to shrink the tracked cell."""
