"""A satellite on a TLE's orbit: what surrounds it, what steers it, and how it truly turns."""
