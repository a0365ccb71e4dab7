"""What ROS messages mean to the estimator, for the node and for bags alike."""
