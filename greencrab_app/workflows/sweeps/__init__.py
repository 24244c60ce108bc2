"""A grid of fits, searches and scorings: `grid` reads it, `tasks` plans from it, and `work` is what workers do."""
