"""Playing episodes, and the scores and forecasts that come of them."""
