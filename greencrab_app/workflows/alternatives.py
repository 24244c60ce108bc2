"""Quick alternatives to a finished plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitting.records.tables import fold, read_table
from greencrab_app.reports import plan as report
from greencrab_app.reports import plan_notes
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.options import Flag, PathLike
from greencrab_app.workflows.plans import Planned
from greencrab_app.workflows.results import results, workflow
from greencrab_env import InputError
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import Listener
from policies.planning.plan import Plan, load_plan
from policies.planning.what_if import Alternative, sets_for_budget, sets_for_days, try_instead

EPISODES = 4000


@dataclass(frozen=True)
class WhatIf:
    alternative: Alternative
    summary: list[str]
    schedule: pd.DataFrame
    """As it was played, within the crew's limits."""
    comparison: pd.DataFrame


def read_schedule(path: PathLike, plan: Plan) -> Floats:
    """The sets (period, gear) in a copy of a plan's `schedule.csv`. In each row its sets or its days may be changed."""
    scenario, periods = plan.scenario, len(plan.calendar)
    gears = {f"gear {index}": (gear.name,) for index, gear in enumerate(scenario.gears)}
    if len({fold(name) for (name,) in gears.values()} - {""}) < len(gears):
        raise InputError("The gears' names differ too little to head a table's columns. Rename them in the scenario.")
    table = read_table(str(path), {"period": (), "field_days": (), **gears})
    titles = {"period": "period"} | {column: name for column, (name,) in gears.items()}
    if missing := [title for column, title in titles.items() if column not in table]:
        raise InputError(f'{table.name} has no column "{missing[0]}". Start from a copy of the plan\'s schedule.csv.')
    period = table.numbers("period", 0, periods - 1, whole=True)
    if sorted(period.fillna(-1)) != list(range(periods)):
        raise InputError(f"{table.name} needs one row for each period from 0 to {periods - 1}. Add or delete rows.")
    cells = pd.DataFrame({column: table.numbers(column, 0, 1e9, whole=True) for column in (*gears, "field_days")})
    for column in gears:
        table.refuse(column, cells[column].isna(), "is empty. Write 0 for no sets.")
    cells = cells.loc[period.sort_values().index]
    sets, days = cells[list(gears)].to_numpy(copy=True), cells.field_days
    planned = scenario.field_days(plan.calendar)
    by_days = days.notna() & (days != planned) & (days != scenario.field_days(sets))
    clash = by_days & (sets != plan.calendar).any(axis=1)
    table.refuse("field_days", clash, "is not what that row's sets take. Change only the days, or only the sets.")
    if by_days.any():
        sets[by_days] = sets_for_days(plan, days.fillna(0))[by_days]
    return sets


@workflow("what-if")
def what_if(
    plan: Annotated[Planned | PathLike, Flag("A folder written by `greencrab plan`.")],
    *,
    schedule: Annotated[PathLike | None, Flag("An edited copy of its schedule.csv.", "FILE")] = None,
    budget: Annotated[float | None, Flag("Another budget for a year.", "AMOUNT")] = None,
    field_days: Sequence[float] | None = None,
    sets: ArrayLike | None = None,
    episodes: Annotated[int | None, Flag("By default the plan's own, up to 4,000.", "N")] = None,
    out: Annotated[PathLike | None, Flag("Folder for the results.", "DIR", default="out/what-if")] = None,
    progress: Listener | None = None,
) -> WhatIf:
    """Score one alternative beside a plan or its folder, on the same episodes: by default its own, up to 4,000.

    Give one of `schedule`, `budget`, `field_days` and `sets`. Another budget gets the best schedule that the plan
    traced. Nothing is searched for, and without `out` nothing is written.

    Args:
        field_days: (period,) whole days on which to set the plan's traps.
        sets: (period, gear) whole one-day sets.
    """
    if sum(given is not None for given in (schedule, budget, field_days, sets)) != 1:
        raise InputError("Give one alternative: an edited schedule, or another budget.")
    made = plan.plan if isinstance(plan, Planned) else load_plan(plan)
    if schedule is not None:
        sets = read_schedule(schedule, made)
    elif budget is not None:
        sets = sets_for_budget(made, budget)
    elif field_days is not None:
        sets = sets_for_days(made, field_days)
    other = try_instead(made, sets, min(made.findings.episodes, EPISODES) if episodes is None else episodes)
    played = report.schedule(np.asarray(other.policy.arrays["sets"]), made.scenario, made.findings.year)
    done = WhatIf(other, plan_notes.what_if(made, other), played, report.comparison(other))
    if out is not None:
        with results(out, scenario=made.scenario, seed=made.findings.seed) as folder:
            write_tables(folder, schedule=done.schedule, comparison=done.comparison)
            write_notes(done.summary, folder)
    return done
