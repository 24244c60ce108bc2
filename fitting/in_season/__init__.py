"""In-season advice: the population estimate brought up to date with the latest records, without a refit."""

from fitting.in_season.advice import Advice, advise
from fitting.in_season.season_records import read_season

__all__ = ["Advice", "advise", "read_season"]
