"""The population estimate brought up to date without a refit: advice for the next period, and hindcasts."""

from fitting.in_season.advice import Advice, advise
from fitting.in_season.hindcasts import Hindcast, fitted_part, hindcast
from fitting.in_season.season_records import read_season

__all__ = ["Advice", "Hindcast", "advise", "fitted_part", "hindcast", "read_season"]
