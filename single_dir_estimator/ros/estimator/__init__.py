"""The estimator's lifecycle node.

`node` has the transitions, parameters and services. Configuring it builds a `pipeline`, in which messages go
from `inputs` through the `stamped_estimator` to `outputs`.
"""
