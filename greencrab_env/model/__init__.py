"""The population model: its equations, its calendar and its posterior."""
