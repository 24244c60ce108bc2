"""Reference points, stock status and the fishery simulation of Aulthouse et al. (2023).

Equation, table and appendix numbers in this package are that report's:
DFO Can. Sci. Advis. Sec. Res. Doc. 2023/021.
"""

from policies.reference.fishery import Fishery, equilibria, sensitivity
from policies.reference.recruitment import fit_beverton_holt
from policies.reference.status import Assessment, assess, dungeness_index

__all__ = [
    "Assessment",
    "Fishery",
    "assess",
    "dungeness_index",
    "equilibria",
    "fit_beverton_holt",
    "sensitivity",
]
