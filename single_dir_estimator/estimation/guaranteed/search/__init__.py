"""The search: many cells at once, for when one would be too wide."""
