"""Parameter files, CSV files, bags and plots. Nothing here needs ROS."""
