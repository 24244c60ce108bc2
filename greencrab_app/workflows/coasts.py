"""What `plan` and `advise` do with a coast's scenario."""

import json
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

import policies
from fitting.records import Reading
from fitting.records.tables.names import label_key
from greencrab_app.reports import coast as report
from greencrab_app.reports.tables import from_plain, to_plain, write_notes, write_tables
from greencrab_app.workflows.options import PathLike
from greencrab_app.workflows.results import results
from greencrab_env import Coast, InputError
from policies.families.coast import CoastPolicy, follow_catch
from policies.families.policy import Policy, bundled_names
from policies.planning.coast_advice import CoastAdvice, advise_coast, day_after
from policies.planning.coast_plan import FILE, CoastPlan, plan_coast

VERSION = 1
OF_A_BAY = ("plan.json", "card.html", "calendar.html", "episodes.csv", "overview.png")
"""What a bay's plan of the first release would leave in the folder."""


def plan_a_coast(coast: Coast, year: int, episodes: int, seed: int, out: PathLike) -> CoastPlan:
    with results(out, scenario=coast, seed=seed, replaces=OF_A_BAY) as folder:
        made = plan_coast(coast, year, episodes, seed, progress=True)
        write_tables(folder, **made.tables)
        (folder / "report.html").write_text(report.plan_page(made), encoding="utf-8")
        for place, policy in (
            (folder, made.policy),
            (folder / "calendar", made.calendar),
            (folder / "rule", made.rule),
        ):
            policy.save(place)
        stored = {name: getattr(made, name) for name in ("recommended", "year", "episodes")}
        stored |= {"format_version": VERSION, "tables": to_plain(made.tables)}
        (folder / FILE).write_text(json.dumps(stored) + "\n", encoding="utf-8")
    return made


def open_coast_plan(folder: Path) -> CoastPlan:
    calendar, rule = (policies.load(folder / name) for name in ("calendar", "rule"))
    try:
        stored = json.loads((folder / FILE).read_bytes())
        if (version := stored.pop("format_version")) == VERSION:
            return CoastPlan(calendar, rule, **stored | {"tables": from_plain(stored["tables"])})  # type: ignore[arg-type]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{folder / FILE} is damaged. Copy the folder again, or make the plan anew.") from None
    raise InputError(f"{folder / FILE} has format_version {version}, and this greencrab reads {VERSION}. Upgrade it.")


@dataclass(frozen=True)
class AdvisedCoast:
    advice: CoastAdvice
    scenario: Coast
    summary: list[str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def _followed(policy: Policy | None, coast: Coast, warnings: list[str]) -> CoastPolicy:
    if policy is None:
        usual = policies.load("rule-coast") if "rule-coast" in bundled_names() else None
        policy = usual if usual and not usual.misfit(coast) else follow_catch(coast)
        if policy is not usual or getattr(policy.scenario, "bays", None) != coast.bays:
            warnings.append(
                "The rule followed was not tuned for this coast. Make a plan, and give its folder as the policy."
            )
    policy.check_fits(coast)
    assert isinstance(policy, CoastPolicy)
    if policy.full_information:
        raise InputError("This policy needs the true population, which no crew sees. Give another, such as a plan.")
    return policy.on(coast)


def _at_bays(sets: pd.DataFrame, coast: Coast, warnings: list[str]) -> pd.DataFrame:
    """The dated sets of the coast's bays."""
    bay = sets["site"].str[:100].map(label_key).map({label_key(name): n for n, name in enumerate(coast.names)})
    if len(coast.bays) == 1 and (sets["site"] == "all").all():
        bay = bay.fillna(0)
    strange, undated = ", ".join(sets["site"][bay.isna()].unique()[:30]), sets["date"].isna()
    if bay.isna().all():
        raise InputError(f"No site of the records is a bay of the coast: {', '.join(coast.names[:30])}. Name them so.")
    if (undated | bay.isna()).all():
        raise InputError("Advice needs the date of each haul, and the records have none. Add a column of dates.")
    warnings += [f"These sites are no bays of the coast, and were left out: {strange}."] * bool(strange)
    warnings += [f"Sets with no date were left out: {sets['sets'][undated].sum():,}."] * bool(undated.any())
    kept = sets.assign(bay=bay, gear=sets["gear"].replace("unrecorded", "")).dropna(subset=["bay", "date"])
    return kept.astype({"bay": int})


def advise_a_coast(
    coast: Coast,
    policy: Policy | None,
    read: Reading[pd.DataFrame] | None,
    today: date | None,
    spent: float | None,
    out: PathLike,
) -> AdvisedCoast:
    if spent is not None and not 0 <= spent < 1e15:
        raise InputError(f"The money spent must be 0 or more, not {spent:g}.")
    warnings, notes = list[str](), read.notes if read else ()
    followed = _followed(policy, coast, warnings)
    kinds: Any = {"bay": int, "date": "datetime64[s]", "gear": str, "soak_days": float, "sets": int, "crabs": int}
    sets = _at_bays(read.data, coast, warnings) if read else pd.DataFrame(columns=[*kinds]).astype(kinds)
    first_day = max(today or date.min, day_after(sets) if read else date.min)
    if today and (first_day - today).days > 1:
        warnings.append(f"The records run past {today}, so the advice starts after their last haul.")
    advice = advise_coast(followed, sets, first_day, spent, warnings)
    with results(out, scenario=coast) as folder:
        write_tables(folder, advice=advice.table, left_out=read.left_out if read else None)
        write_notes((*warnings, *notes), folder)
        (folder / "advice.html").write_text(report.advice_page(advice, coast, (*warnings,), notes), encoding="utf-8")
    return AdvisedCoast(advice, coast, report.advice_sentences(advice, coast), (*warnings,), notes)
