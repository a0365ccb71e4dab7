"""The filters, and the time-ordered Estimator around them."""
