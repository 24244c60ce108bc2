"""A coast: the one population step along an axis of bays, which larvae, ocean years and one crew join."""
