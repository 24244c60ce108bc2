"""What a set of each gear catches, over a Fukui set at the same site in the same summer, across many sites.

scripts/bundle/gear_ratios.py estimates these from seven programmes' records in Washington and British Columbia.
"""

from collections.abc import Mapping
from typing import NamedTuple


class GearRatio(NamedTuple):
    median: float
    log_sd: float  # of a new site's ratio about the median
    sites: int  # that used both gears


GEAR_RATIOS: Mapping[str, GearRatio] = {
    "minnow": GearRatio(0.67, 0.78, 44),
    "shrimp": GearRatio(4.84, 1.10, 20),
}
