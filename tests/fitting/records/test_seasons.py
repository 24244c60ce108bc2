"""One simulated season, written in many layouts, always gives its true totals: at once, or after true answers."""

import numpy as np
import pandas as pd
import pytest

from fitting.records import OpenQuestions, answered, read_records

HEADERS = {
    "site": ["Site", "GeogLoc", "locality", "Site Name"],
    "string": ["SetNum", "Line", "Transect", "Grouping"],
    "trap": ["Trap #", "TrapNum", "Trap_ID", "Buoy"],
    "gear": ["Trap Type", "Gear", "samplingProtocol", "Apparatus"],
    "set_date": ["Date Set", "StartLocDate", "Deployed", "Wet from"],
    "check_date": ["Date_Checked", "Check date"],
    "pull_date": ["Date Pulled", "EndLocDate", "Retrieval date"],
    "soak_hours": ["HoursSoak", "Soak (hrs)", "Soak", "Immersion", "V7"],
    "traps": ["Number of Traps", "trap.sets", "Effort", "Units", "V8"],
    "count": ["Count", "total.cama", "No. of EGC", "Tally", "V9"],
    "species": ["Species", "scientificName", "Critter", "V10"],
    "size_mm": ["CW", "WidthNotch", "Size (mm)", "Breadth"],
}
"""Usual names first, and then some that no vocabulary has."""
LAYOUTS = ("crab", "set", "check", "visit")


def simulate(rng):
    """A row per check of a trap. Trap numbers restart on each string, and strings at each site."""
    rows = []
    for month in (5, 7):
        soak, start = int(rng.integers(1, 4)), pd.Timestamp(2023, month, int(rng.integers(13, 20)))
        for site, string, trap, check in np.ndindex(2, 2, 3, 2):
            rows.append({
                "site": ["North Arm", "South Cove"][site], "string": string + 1, "trap": trap + 1,
                "gear": ["Fukui", "Minnow"][trap // 2], "deployed": start, "soak_hours": 24 * soak,
                "set_date": start + pd.Timedelta(days=check * soak),
                "pull_date": start + pd.Timedelta(days=(check + 1) * soak),
                "count": rng.negative_binomial(1, 0.4),
            })  # fmt: skip
    return pd.DataFrame(rows)


def animals(sets, rng):
    """A row per animal, and one for each empty trap."""
    crabs = sets.loc[sets.index.repeat(sets["count"])].assign(species=rng.choice(["EGC", "Carcinus maenas", "CAMA"]))
    rows = pd.concat([crabs, sets.sample(10, random_state=rng).assign(species="Red rock crab")])
    rows["size_mm"] = rng.integers(25, 95, len(rows))
    return pd.concat([rows, sets.drop(rows.index).assign(species="none")]).drop(columns="count")


def lay_out(sets, layout, two_sheets, rng):
    """The catch and the effort."""
    if layout == "check":
        last = sets.groupby("deployed")["pull_date"].transform("max")
        sets = sets.assign(check_date=sets["pull_date"], set_date=sets["deployed"], pull_date=last)
    sets = sets.drop(columns=["deployed", "soak_hours" if layout == "check" or rng.random() < 0.5 else "set_date"])
    if layout == "visit":
        visit = [name for name in sets if name not in ("string", "trap", "count")]
        sets = sets.groupby(visit).agg(traps=("count", "size"), count=("count", "sum")).reset_index()
    catch = animals(sets, rng) if layout == "crab" else sets
    if not two_sheets:
        return catch, catch
    caught = catch[catch["species"] != "none" if layout == "crab" else catch["count"] > 0]
    return caught.drop(columns=["traps", "soak_hours"], errors="ignore"), sets.drop(columns="count")


def disguise(sheet, names, rng):
    extras = {"Water temp": 14.5, "Observer": "AB", "Notes": "", "Depth (m)": 2, "Bait": "herring"}
    sheet = sheet.assign(**{name: value for name, value in extras.items() if rng.random() < 0.4})
    for name in sheet.select_dtypes("datetime"):
        sheet[name] = sheet[name].dt.strftime(names["dates"])
    return sheet.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng).rename(columns=names)


def true_answer(question, meanings):
    """What someone who knows the sheets would choose."""
    for choice in question.choices:
        ((section, entry),) = choice.entry.items()
        if section == "columns" and all(meanings.get(h.split(": ")[-1], "ignore") == c for h, c in entry.items()):
            return choice
        if section == "separates_sets" and all(
            (meanings.get(h) in ("string", "trap")) == split for h, split in entry.items()
        ):
            return choice
        if section == "rows" and set(entry.values()) == {"sets"}:
            return choice
    return None


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_gives_the_true_totals(seed):
    rng = np.random.default_rng(seed)
    sets, layout, two_sheets, usual = simulate(rng), LAYOUTS[seed % 4], seed // 4 % 2, seed // 8 % 3 == 0
    names = {column: str(rng.choice(headers[:2] if usual else headers)) for column, headers in HEADERS.items()}
    meanings = {header: column for column, header in names.items()}
    names["dates"] = str(rng.choice(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"]))
    catch, effort = (disguise(sheet, names, rng) for sheet in lay_out(sets, layout, two_sheets, rng))
    catch = catch if two_sheets else effort
    site, mapping = "north arm" if rng.random() < 0.5 else None, None
    for _ in range(4):
        try:
            records = read_records(catch, effort, mapping, site=site)
            break
        except OpenQuestions as stop:
            assert not usual, stop
            answers = [answer for question in stop.questions if (answer := true_answer(question, meanings))]
            assert answers, stop
            mapping = answered(mapping, answers)
    kept = sets[sets["site"] == "North Arm"] if site else sets
    truth = [len(kept), kept["soak_hours"].sum() / 24, kept["count"].sum(), kept["count"].sum() * (layout == "crab")]
    assert records.periods[["traps", "trap_days", "crabs", "measured"]].sum().tolist() == pytest.approx(truth)
    assert len(records.removals.crabs) == truth[2]  # Those of another site never left this one.

    account = records.account.set_index("reason")
    rows = len(effort) + two_sheets * len(catch)
    assert account[["rows", "sets", "crabs"]].sum().tolist() == [rows, len(sets), sets["count"].sum()]
    assert account.loc["used", ["rows", "sets", "crabs"]].tolist() == [rows - len(records.left_out), *truth[::2]]
