"""A cell's step in time, by Euler's equation or by a gyro, with a bound on all that it leaves out."""
