"""A controller that closes the loop around the simulator, to copy from."""
