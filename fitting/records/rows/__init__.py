"""Stage 3: the sets and the crabs that the rows of one sheet stand for."""
