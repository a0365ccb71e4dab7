"""The two nodes. Nothing else in the package imports rclpy."""
