"""Estimators for programmes with counts but no sizes, after Aulthouse et al. (2023).

Equation and appendix numbers in this package are that report's: DFO Can. Sci. Advis. Sec. Res. Doc. 2023/021.
"""

from fitting.counts.index import CatchIndex, compare_models, standardise
from fitting.reference.depletion import exploitation_rates, leslie
from fitting.reference.reading import read_index, read_logbook, read_shell_samples, read_survey
from fitting.reference.soft_shell import soft_shell_shares

__all__ = [
    "CatchIndex",
    "compare_models",
    "exploitation_rates",
    "leslie",
    "read_index",
    "read_logbook",
    "read_shell_samples",
    "read_survey",
    "soft_shell_shares",
    "standardise",
]
