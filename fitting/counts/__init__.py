"""The count model behind the catch-rate index and the status of a coast."""

from fitting.counts.coast import Coast, fit_coast
from fitting.counts.forecast import CoastForecast, forecast_catch
from fitting.counts.status import site_history, site_status

__all__ = ["Coast", "CoastForecast", "fit_coast", "forecast_catch", "site_history", "site_status"]
