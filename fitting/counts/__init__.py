"""The count model behind the catch-rate index."""
