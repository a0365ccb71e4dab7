"""Tracking: one cell and the envelope, carried along the segments. Every row comes from here."""
