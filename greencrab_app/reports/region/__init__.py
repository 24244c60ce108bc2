"""A coast's result, and the sentences, figures and page that show it."""

from greencrab_app.reports.region.figures import budget_figure, map_figure
from greencrab_app.reports.region.page import site_chart, write_region
from greencrab_app.reports.region.result import Assumptions, Region, load_region
from greencrab_app.reports.region.sentences import budget_sentences, headlines, site_sentences

__all__ = [
    "Assumptions",
    "Region",
    "budget_figure",
    "budget_sentences",
    "headlines",
    "load_region",
    "map_figure",
    "site_chart",
    "site_sentences",
    "write_region",
]
