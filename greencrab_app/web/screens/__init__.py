"""The screens, by their names in the address. Each is drawn afresh from the project's folder."""

from greencrab_app.web.projects import Project
from greencrab_app.web.screens import (
    coast,
    coast_plan,
    impact,
    manage,
    plan,
    population,
    programme,
    records,
    season,
    sites,
    start,
    stations,
    what_if,
)
from greencrab_app.web.steps import result

START = start.SCREEN
SCREENS = {
    "records": records.SCREEN,
    "sites": sites.SCREEN,
    "population": population.SCREEN,
    "impact": impact.SCREEN,
    "programme": programme.SCREEN,
    "plan": plan.SCREEN,
    "card": plan.CARD,
    "what-if": what_if.SCREEN,
    "season": season.SCREEN,
    "stations": stations.SCREEN,
    "layout": stations.SCREEN,
    "coast": coast.SCREEN,
    "coast-plan": coast_plan.PLAN,
    "coast-next": coast_plan.NEXT,
    "manage": manage.SCREEN,
}


def latest(project: Project) -> str:
    """Where work on a project had got to."""
    reached = {"advise": "season", "plan": "plan", "fit": "population", "stations": "stations", "region": "coast"}
    return next((screen for step, screen in reached.items() if result(project, step)), "records")
