"""Finding good policies: optimiser problems, gradient search and frontiers."""
