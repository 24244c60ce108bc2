"""What the trap model found, in plain words."""

from calendar import month_name
from typing import Any

import pandas as pd

from fitting.stations.covariates import UNBAITED, UNRECORDED
from fitting.stations.findings import ALIKE
from greencrab_app.reports.stations.result import StationAdvice
from policies.families.words import counted, listed

NAMED, FEW_SETS, FEW_FEMALES = 5, 20, 20
KINDS = {
    "gear": "Gear",
    "mesh": "Mesh or make",
    "bait": "Bait",
    "soak": "Soak",
    "days_running": "Days running",
    "crowding": "Crowding",
}


def _listed(names: pd.Series) -> str:
    return listed(names.head(NAMED).tolist() + [f"{len(names) - NAMED} more"] * (len(names) > NAMED))


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def _amount(row: Any) -> str:
    return f"{times(row.ratio)} times as much ({times(row.lower)} to {times(row.upper)})"


def level_name(kind: str, level: str) -> str:
    days = level.replace("+", " or more")
    names = {
        "gear": f"a {level} trap",
        "mesh": f"a {level} trap",
        "bait": {UNBAITED: "no bait", UNRECORDED: "an unrecorded bait"}.get(level, level),
        "soak": f"a soak of {days} day{'s' * (not level.endswith('1'))}",
        "days_running": "a rested station" if level == "1" else f"day {level.replace('+', ' or later')} running",
    }
    return names.get(kind, level)


def about_stations(advice: StationAdvice) -> list[str]:
    table, gain = advice.stations, advice.placement
    if gain is None:
        return ["The sheets give no places, so only gear, bait and soak are compared. Add coordinates or stations."]
    if not gain.clear:
        return [
            f"There is no clear difference between the {len(table)} stations, so spread the traps out."
            if len(table) > 1
            else "All the sets were at one station, so there are no places to compare."
        ]
    better, worse = (table.loc[table["verdict"] == verdict, "station"] for verdict in ("better", "worse"))
    sides = [
        f"{word} at {_listed(names)}" for word, names in (("better", better), ("worse", worse[::-1])) if len(names)
    ]
    said = [
        f"In {advice.model.last_year}, sets did clearly {', and '.join(sides)}, against the site's average."
        if sides
        else "The stations have differed, but none stands out clearly in the latest year."
    ]
    if gain.lower > 1:
        return [
            *said,
            f"With the same days and traps, following these layouts should catch about {gain.ratio - 1:.0%} more "
            f"({gain.lower - 1:.0%} to {gain.upper - 1:.0%}) than the crew's latest placement.",
        ]
    return [*said, "It is not clear that these layouts would catch more than the crew's latest placement."]


def about_effect(advice: StationAdvice, row: Any) -> str:
    """One sentence for a row of the effects that is not the reference."""
    if row.kind == "crowding":
        if row.verdict == "fewer":
            return f"With twice the traps at a station, each one catches {_amount(row)}."
        return "The records do not show that traps at one station take crabs from each other."
    level, against = level_name(row.kind, row.level), level_name(row.kind, row.against)
    if row.verdict == "alike":
        return f"The catch is about the same with {level} as with {against}."
    if row.verdict != "unclear":
        new, usual = {"bait": ("a set with ", "one with "), "days_running": ("a set on ", "one at ")}.get(
            row.kind, ("", "")
        )
        return f"Compared with {usual}{against}, {new}{level} catches {_amount(row)}."
    trial = (
        f" To find a difference of {ALIKE - 1:.0%}, set about {advice.trials[row.against]:,} pairs side by side, "
        "with the same bait, and swap their places each day."
        if row.kind in ("gear", "mesh")
        else ""
    )
    return f"The records cannot tell {level} from {against}.{trial}"


def about_effects(advice: StationAdvice, kind: str) -> list[str]:
    """Baits and soaks that were hardly used are left to the table."""
    rows = advice.effects[(advice.effects["kind"] == kind) & (advice.effects["verdict"] != "reference")]
    if kind == "gear" and rows.empty:
        return ["Only one gear was used, so there is none to compare it with."]
    told = rows[(rows["sets"] >= FEW_SETS) | (kind in ("gear", "mesh"))]
    return [about_effect(advice, row) for row in told.itertuples() if row.level != UNRECORDED]


def about_eggs(months: pd.DataFrame) -> str:
    if (females := int(months["count"].sum())) < FEW_FEMALES:
        return f"The sheets record {counted(females, 'egg-bearing female')}, too few to show a season."
    usual = females / months["crabs"].sum()
    if (high := months.loc[months["lower"] > usual, "level"]).empty:
        return f"The sheets record {females:,} egg-bearing females, and no month clearly has more than its share."
    return f"Egg-bearing females are a larger share of the catch in {_listed(high.map(month_name.__getitem__))}."


def summary(advice: StationAdvice) -> list[str]:
    """The stations, and the gears that were much used."""
    gears = advice.effects.query("kind == 'gear' and verdict != 'reference' and sets >= @FEW_SETS").head(2)
    return [*about_stations(advice), *(about_effect(advice, row) for row in gears.itertuples())]


def warnings(advice: StationAdvice) -> list[str]:
    said = []
    if wrong := len(advice.wrong_positions):
        said.append(f"The coordinates of {counted(wrong, 'row')} cannot be right, so they are listed and not mapped.")
    if len(advice.stations) and advice.day.year > advice.model.last_year + 1:
        said.append(f"The records end in {advice.model.last_year}. Crabs move, so the best places may have changed.")
    if not advice.model.fit.settled:
        said.append("The estimates had not quite settled, so take them as rough.")
    return said
