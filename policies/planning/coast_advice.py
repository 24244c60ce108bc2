"""Where a coast's crew should go next, from the sets that it has made."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from greencrab_env.coast.observation import CoastObserver
from greencrab_env.coast.world import CoastWorld
from greencrab_env.scenario import Gear
from greencrab_env.support.arrays import Floats
from policies.families.coast import CoastPolicy, rule
from policies.planning.allocation import CHECK

REMEMBERED_YEARS = 10


@dataclass(frozen=True, eq=False)
class CoastAdvice:
    table: pd.DataFrame  # advice.csv: a row for each bay and gear, with the whole bay's days and cost
    year: int
    first_day: date
    last_day: date
    spent: float  # this year
    budget_left: float | None

    @property
    def bays(self) -> pd.DataFrame:
        """A row for each bay, those with most days first."""
        return self.table.drop_duplicates("bay")


def _usual_catch(world: CoastWorld, bay: int) -> dict[str, Floats]:
    """The crabs (size,) that one set of each gear catches in a bay, but for a common factor."""
    sampler = world.samplers[bay]
    catch = (sampler.parameters["spring_abundance"].mean(axis=1)[:, None] * sampler.hazards).mean(axis=0)
    return {gear.name: sizes for gear, sizes in zip(sampler.scenario.gears, catch, strict=True)}


def _visits(sets: pd.DataFrame, world: CoastWorld, warnings: list[str]) -> tuple[pd.DataFrame, Floats]:
    """A row for each bay and date, and the sizes (bay, size) of one crab in each bay's catch.

    `effort` is in the field days that would have caught as much, and `days` in those that the visit is costed at.
    """
    coast, worth, gears, sizes = world.coast, dict[tuple[int, str], float](), dict[tuple[int, str], Gear](), []
    for bay, load in enumerate(world.loads):
        catch = _usual_catch(world, bay)
        day = np.sum([count * catch[gear] for gear, count in load.items()], axis=0) + 1e-30
        worth |= {(bay, gear): one.sum() / day.sum() for gear, one in catch.items()}
        gears |= {(bay, gear.name): gear for gear in coast.bays[bay].scenario.gears}
        worth[bay, ""], gears[bay, ""] = 1 / sum(load.values()), gears[bay, max(load, key=load.__getitem__)]
        sizes.append(day / day.sum())
    keys = list(zip(sets["bay"], sets["gear"], strict=True))
    known, used = np.array([key in worth for key in keys], bool), [gears.get(key, gears[key[0], ""]) for key in keys]
    if strange := ", ".join(sorted({gear for _, gear in set(keys) - set(worth)})[:30]):
        warnings.append(
            f"At some bays the plan does not know these gears, so their catch is not used: {strange}. Their cost still "
            "counts. To use that catch, estimate those bays' populations and make the plan again."
        )
    rows = sets.assign(
        effort=sets["sets"] * sets["soak_days"] * [worth.get(key, 0) for key in keys],
        counted=sets["crabs"] * known,
        work=sets["sets"] * [gear.handling / coast.crew.sets_per_day for gear in used],
        cost=sets["sets"] * [gear.cost for gear in used],
    )
    visits = rows.groupby(["bay", "date"], as_index=False)[["sets", "crabs", "effort", "counted", "work", "cost"]].sum()
    visits["days"] = np.where(visits["work"] < 0.5, CHECK, np.maximum(np.floor(visits["work"]), 1))
    visits["cost"] += visits["days"] * coast.crew.day_cost + world.column("travel_cost")[visits["bay"]]
    year, period = coast.bays[0].scenario.calendar.locate(visits["date"])
    return visits.assign(year=year, period=period), np.array(sizes)


def advise_coast(
    policy: CoastPolicy, sets: pd.DataFrame, today: date, spent: float | None, warnings: list[str]
) -> CoastAdvice:
    """The field days for the rest of today's period or, if it has had its days, for the next.

    `sets` has the columns bay (its index), date, gear ("" if unrecorded), soak_days, sets and crabs. `spent` is the
    year's true total, in place of the records' cost.
    """
    coast, world = policy.scenario, CoastWorld(policy.scenario)
    calendar, crew, observer = coast.bays[0].scenario.calendar, world.crew, CoastObserver(world)
    visits, sizes = _visits(sets, world, warnings)
    this_year, this_period = map(int, calendar.locate(today))
    now = this_year * coast.periods + min(max(this_period, 0), coast.periods)
    slots = visits["year"] * coast.periods + visits["period"].clip(0, coast.periods - 1)

    def by_bay(rows: pd.DataFrame, column: str) -> Floats:
        return np.bincount(rows["bay"], rows[column], len(coast.bays)).astype(float)

    memory, owed = observer.forget(), np.zeros(len(coast.bays))
    first_year = max(min([this_year, *visits["year"]]), this_year - REMEMBERED_YEARS)
    for time in range(first_year * coast.periods, now + 2):
        (year, period), rows = divmod(time, coast.periods), visits[slots == time]
        found = by_bay(rows, "effort"), by_bay(rows, "counted")[:, None] * sizes
        if year >= this_year:
            season, worked = visits[visits["year"] == year], by_bay(rows, "days")
            total = season["cost"].sum() if spent is None or year > this_year else spent
            before = np.array(max(total - season["cost"][slots >= time].sum(), 0))
            so_far = observer.remember(observer.forget(), *found) * (time == now)  # This period's own catch counts too.
            observation = observer.observe(memory + so_far, period, before)
            wanted, left = policy.days(observation), np.inf if coast.budget is None else coast.budget - total
            due = crew.allow(wanted, before, owed, period).days
            days, (start, last) = np.maximum(due - np.floor(worked + 0.5), 0), calendar.dates(year, period)
            first = max(start, min(today, last))
            crews = np.ceil(crew.days_per_period / ((last - start).days + 1))  # More days than dates take several.
            room = min(crew.days_per_period - worked.sum(), crews * ((last - first).days + 1))
            while days.any() and (days.sum() > room or days @ world.day_costs > left + 1e-6):
                days[np.argmin(np.where(days > 0, wanted - worked - days, np.inf))] -= 1
            if time > now or (time == now and (days.any() or rows.empty)):
                break
            owed = np.clip(owed + crew.allow(wanted, before, owed, period, smooth=True).days - worked, -1, 1)
        memory = observer.remember(memory, *found)

    scores = rule.scores(policy.arrays, policy.seen(observation)) if policy.kind == "coast-rule" else wanted
    columns = {"field_days": days.astype(int), "cost": days * world.day_costs, "bay": coast.names}
    columns |= {"open": world.open[period], "priority": scores / (scores.max() or 1)}
    columns |= {f"{name}_so_far": by_bay(season, name) for name in ("days", "sets", "crabs")}
    loads = [(bay, gear, sets * int(days[bay])) for bay, load in enumerate(world.loads) for gear, sets in load.items()]
    when = {"period": period, "first_day": first, "last_day": last}
    traps = pd.DataFrame(loads, columns=["at", "gear", "traps"]).set_index("at")
    table = pd.DataFrame(when, range(len(days))).join(traps).join(pd.DataFrame(columns))
    table = table.sort_values(["field_days", "priority"], ascending=False, ignore_index=True)
    return CoastAdvice(table, year, first, last, float(total), None if coast.budget is None else float(left))


def day_after(sets: pd.DataFrame) -> date:
    return sets["date"].max().date() + timedelta(1)
