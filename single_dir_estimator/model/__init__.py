"""The sensors, the ways of moving and their constants, which all estimators read."""
