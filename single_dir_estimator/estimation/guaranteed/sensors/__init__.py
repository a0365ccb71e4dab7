"""What each sample proves by itself: its noise as a bound, and a magnetometer's calibration."""
