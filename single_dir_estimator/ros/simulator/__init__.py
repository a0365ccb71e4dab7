"""The node that plays a scenario."""
