"""Scenarios, their true motion and sensors, and Monte Carlo campaigns."""
