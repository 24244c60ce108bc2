"""Simulated sites: the public names of `fitting.ipm.simulate`."""

from fitting.ipm.simulate import simulate_site

__all__ = ["simulate_site"]
