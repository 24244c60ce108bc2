"""An episode's draws, one period's dynamics, what a crew observes, and the simulator that joins them."""
