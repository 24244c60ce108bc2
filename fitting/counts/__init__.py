"""The count model behind the catch-rate index and the status of a coast."""
