"""The best estimate: error-state Kalman filters, rivals until the data decide. No promise rests on it."""

from .filter import KalmanFilter

__all__ = ["KalmanFilter"]
