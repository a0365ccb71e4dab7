"""The estimator's lifecycle node."""
