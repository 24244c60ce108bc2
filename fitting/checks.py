"""Whether to trust a fit: the public names of `fitting.ipm.checks`."""

from fitting.ipm.checks import compare_fits, predictive_checks

__all__ = ["compare_fits", "predictive_checks"]
