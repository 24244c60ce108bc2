"""What a set of each gear catches, over a Fukui set at the same site in the same summer, across many sites.

scripts/bundle/gear_ratios.py estimates these from seven programmes' records in Washington and British Columbia.
"""

from collections.abc import Mapping
from math import exp
from typing import NamedTuple

Z90 = 1.644854


class GearRatio(NamedTuple):
    median: float
    log_sd: float  # of a new site's ratio about the median
    sites: int  # that used both gears

    @property
    def interval(self) -> tuple[float, float]:
        """The central 90% for a new site."""
        return self.median * exp(-Z90 * self.log_sd), self.median * exp(Z90 * self.log_sd)


GEAR_RATIOS: Mapping[str, GearRatio] = {
    "minnow": GearRatio(0.67, 0.78, 44),
    "shrimp": GearRatio(4.84, 1.10, 20),
}
