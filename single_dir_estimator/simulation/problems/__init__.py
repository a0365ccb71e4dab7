"""The families of random problems, each a function from a generator to a scenario's values."""
