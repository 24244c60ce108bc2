"""The population model, its posterior and scenarios, the simulator and the Gymnasium environments."""
