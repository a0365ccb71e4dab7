"""A first parameter file, from what a log or a bag holds."""
