"""The one object that the pages, the tables and the handheld's files are drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from fitting.stations.layout import PlacementGain
from fitting.stations.model import TrapModel


@dataclass(frozen=True, eq=False)
class StationAdvice:
    """Intervals are central 90%. `fitting.stations.findings` describes the tables' columns."""

    name: str
    model: TrapModel
    stations: pd.DataFrame  # best first
    effects: pd.DataFrame
    trials: Mapping[str, int]  # by gear, the pairs of sets that would tell another from it
    placement: PlacementGain | None  # None without stations
    day: date  # on which the first layout's traps go out
    layouts: pd.DataFrame  # day (from 1), station, latitude, longitude, gear, traps, exploring
    bycatch: pd.DataFrame | None  # kind (gear or station), level, sets, crabs, count, ratio, lower, upper
    egg_bearing: pd.DataFrame | None  # the same, with a month (1-12) for its level and no kind
    wrong_positions: pd.DataFrame  # file, row, latitude, longitude, reason
    left_out: pd.DataFrame  # file, row, reason
    notes: tuple[str, ...]

    @property
    def layout(self) -> pd.DataFrame:
        """The first day's."""
        return self.layouts[self.layouts["day"] == 1].drop(columns="day").reset_index(drop=True)

    @property
    def clear(self) -> bool:
        """Whether the stations clearly differ."""
        return bool(self.placement and self.placement.clear)
