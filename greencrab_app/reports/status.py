"""The stock-status page, with the tables and figures that go beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from greencrab_app.reports.figures.reference_points import index_figure, zone_figure
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.pages import render
from greencrab_app.reports.tables import write_tables
from policies.reference import Assessment


def _chance(p: float) -> str:
    return "–" if pd.isna(p) else "under 1%" if p < 0.005 else "over 99%" if p > 0.995 else f"{p:.0%}"


def headline(assessment: Assessment) -> str:
    latest = assessment.status.dropna(subset="zone").iloc[-1]
    points = assessment.points.set_index("method").loc[assessment.method]
    chances = {zone: latest[f"p_{zone.lower()}"] for zone in assessment.zones}
    listed = ", ".join(f"{zone} {_chance(p)}" for zone, p in chances.items() if pd.notna(p))
    last = assessment.status["year"].max()
    stale = f"{last} has no status, which needs three years in a row. " if last > latest["year"] else ""
    return (
        f"{stale}{latest['year']} is in the {latest['zone']} zone. Its three-year median is {latest['median']:.3g} "
        f"crabs per set, against a limit point of {points['limit']:.3g} and an upper point of "
        f"{points['upper']:.3g}." + (f" The chance of each zone: {listed}." if listed else "")
    )


def write_status(
    folder: Path,
    source: str,
    assessment: Assessment,
    warnings: Sequence[str],
    index: Any = None,
    models: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
) -> None:
    """`index` is the `CatchIndex` that was assessed, if it was fitted here; `models` its rivals' ranking."""
    tables = {"reference_points": assessment.points, "status": assessment.status, "models": models}
    figures = {"zone_figure": zone_figure(assessment)}
    if assessment.recruitment is not None:
        curve = assessment.recruitment[["alpha", "beta", "sd"]].quantile([0.5, 0.025, 0.975]).T
        curve = curve.set_axis(["estimate", "lower", "upper"], axis=1).iloc[:, : 3 if index else 1]
        tables["beverton_holt"] = curve.rename_axis("parameter").reset_index()
    if index:
        tables |= {"index": index.table, "summary": index.summary}
        figures["index_figure"] = index_figure(index.table, index.draws)
    write_tables(folder, **tables)
    for name, figure in figures.items():
        save_png(figure, folder / name.replace("_figure", ".png"))
    page = render(
        "status.html", source=source, headline=headline(assessment), assessment=assessment, warnings=warnings,
        index=index, models=models, notes=notes, chance=_chance, **figures,
    )  # fmt: skip
    (folder / "status.html").write_text(page, encoding="utf-8")
