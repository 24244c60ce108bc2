"""Stage 4: all the sheets as one list of sets, with each crab tied to its set."""
