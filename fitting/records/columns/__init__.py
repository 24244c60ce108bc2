"""Stage 2: what each column of a table is, and its cells as values."""
