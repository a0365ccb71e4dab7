"""Attitude and rate from one direction measurement at a time, with a bound that holds."""
