"""One step of a cell under Euler's equation, with a bound on all that the step leaves out."""
