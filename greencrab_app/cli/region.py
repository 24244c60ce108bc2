"""`greencrab region`: a whole coast's status and forecast, and the split of one budget."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table, warn
from greencrab_app.cli.options import Out, Seed
from greencrab_app.runner.runtime import prepare_jax

SHOWN_ROWS = 10


def _money(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="One budget (costs and values are assumptions)")


def region(
    catch: Annotated[list[Path], Option(metavar="FILE", help="Crabs or counts, by site. Repeatable.")],
    effort: Annotated[list[Path], Option(metavar="FILE", help="Traps set; it may be the same file. Repeatable.")],
    mapping: Annotated[Path | None, Option(metavar="FILE", help="TOML that explains headers, gears and sites.")] = None,
    through: Annotated[int | None, Option(metavar="YEAR", help="Use no later records.")] = None,
    next: Annotated[Path | None, Option(metavar="FILE", help="Next year's effort; by default the latest.")] = None,
    threshold: Annotated[float, Option(metavar="RATE", help="The catch rate of concern, in crabs per 100 sets.")] = 10,
    detect_rate: Annotated[float, Option(metavar="RATE", help="Give the sets needed to detect this catch rate.")] = 1,
    confidence: Annotated[float, Option(metavar="P", help="With this chance.")] = 0.9,
    budget: Annotated[float | None, _money("MONEY", "A year's money for all sites.")] = None,
    sites: Annotated[Path | None, _money("FILE", "Sites' weights, travel, limits, scenarios and coordinates.")] = None,
    day_cost: Annotated[float, _money("MONEY", "One field day, where a site's scenario does not say.")] = 900,
    sets_per_day: Annotated[float | None, _money("N", "By default as in each site's records.")] = None,
    halving_sets: Annotated[float, _money("N", "Sets in a year that halve a catch rate, with counts only.")] = 2000,
    kg_value: Annotated[float, _money("POINTS", "For 1 kg less crab at a fitted site.")] = 10,
    crab_value: Annotated[float, _money("POINTS", "For a crab removed at a site with counts only.")] = 1,
    detection_value: Annotated[float, _money("POINTS", "For the first crab ever at such a site.")] = 2000,
    presence_value: Annotated[float, _money("POINTS", "For any crab in the year at one that has had some.")] = 200,
    fit: Annotated[bool, Option("--fit", help="Fit and search the sites with 100 crabs and three years.")] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Processes for --fit; by default one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run --fit on this Dask scheduler.")] = None,
    draws: Annotated[int, Option(metavar="N", help="Posterior draws in each of four chains.")] = 750,
    seed: Seed = 0,
    out: Out = Path("out/region"),
) -> None:
    """Many sites at once: where the crabs are, where they will be, and where the money should go."""
    arguments = dict(locals())
    prepare_jax()
    from greencrab_app.reports.region import budget_sentences, headlines

    found = workflows.region(**arguments, progress=show_progress)
    say("\n".join(found.about.notes))
    shown = ["site", "sets", "crabs", "catch_rate", "lower", "upper", "next_rate", "chance_over_threshold"]
    show_table(found.sites[shown].head(SHOWN_ROWS).round(2))
    say("\n".join([*headlines(found), *budget_sentences(found)]))
    for warning in found.about.warnings:
        warn(warning)
    say(f"Wrote {out / 'report.html'}, and the tables beside it")
