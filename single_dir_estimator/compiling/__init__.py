"""How the hot loops are compiled, and the arrays of records that they share with Python."""
