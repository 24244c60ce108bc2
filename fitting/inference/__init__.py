"""NUTS and its convergence checks, for any NumPyro model."""
