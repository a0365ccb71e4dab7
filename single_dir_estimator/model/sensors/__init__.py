"""The kinds of sensor, one to a file."""
