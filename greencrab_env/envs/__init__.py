"""The Gymnasium shells around the simulator, and their rendering."""
