"""Stage 5: one reader for each kind of dataset, and the tables that it hands on."""
