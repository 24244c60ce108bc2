"""What a programme's trapping has done, in a funder's words and on one page."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from greencrab_app.reports.describe import about, percent, rough
from greencrab_app.reports.figures.impact import with_and_without
from greencrab_app.reports.pages import render
from greencrab_env import Posterior, Scenario
from policies.families.words import money

EELGRASS = 4
"""Crabs a square metre from which harm to eelgrass has been reported."""


@dataclass(frozen=True, eq=False)
class Impact:
    """Estimates are medians with central 90% intervals. docs/impact.md explains the tables."""

    posterior: Posterior
    prices: Scenario
    table: pd.DataFrame  # year, measure, with_trapping, without_trapping, share_avoided, lower, upper
    years: pd.DataFrame  # the cost, what was removed and avoided, and any density
    totals: pd.DataFrame  # quantity, lower, median, upper; over all the years
    priors: pd.DataFrame  # assumption, parameter, factor, if_lower, if_higher
    area: float | None  # hectares
    threshold: float | None  # crabs over 40 mm a square metre

    def total(self, quantity: str) -> tuple[float, float, float]:
        """Its lower limit, median and upper limit."""
        lower, median, upper = self.totals[self.totals["quantity"] == quantity].to_numpy()[0, 1:]
        return lower, median, upper


def share(value: float) -> str:
    """Signed, and never minus zero."""
    return f"{round(value, 2) + 0:.0%}".replace("-", "−")


def _cost_of_a_kg(found: Impact, how: str) -> str:
    lower, median, upper = (
        money(rough(x), found.prices) if np.isfinite(x) else "no limit" for x in found.total(f"cost of a kg {how}")
    )
    return f"about {median} ({lower.split(chr(160))[0]} to {upper.split(chr(160))[0]})"


def headlines(found: Impact) -> list[str]:
    """Whether it helped, what it did in the last year, and what it cost."""
    years, last, kg = found.posterior.years, found.years.iloc[-1], found.table.iloc[-1]
    lower, median, upper = found.total("share of biomass avoided")
    span = f"From {years[0]} to {years[-1]}" if len(years) > 1 else f"In {years[0]}"
    answer = "Yes." if lower >= 0.05 else "A little, at least." if lower >= 0.005 else "The records cannot show it."
    said = [
        f"{answer} {span}, trapping avoided about {share(median)} of the crab biomass that the bay would have held "
        f"({share(lower)} to {share(upper)}).",
        f"In {years[-1]} the bay held about {about(kg.with_trapping)} kg of crabs. With no trapping since {years[0]} "
        f"it would have held about {about(kg.without_trapping)} kg. That season removed {last.crabs_removed:,.0f} "
        f"crabs: {percent(last.share_removed)} of those big enough to trap ({percent(last.share_removed_lower)} to "
        f"{percent(last.share_removed_upper)}).",
        f"At the programme's assumed prices, the trapping cost {money(rough(found.years.cost.sum()), found.prices)}.",
    ]
    if np.isfinite(found.total("cost of a kg avoided")[1]):
        said[-1] += (
            f" Keeping a kg of crabs out of the bay for a season cost {_cost_of_a_kg(found, 'avoided')}, and removing "
            f"a kg {_cost_of_a_kg(found, 'removed')}."
        )
    return said


def density(found: Impact) -> list[str]:
    """Empty without the bay's area."""
    if not found.area:
        return []
    last = found.years.iloc[-1]
    said = [
        f"Over {found.area:,g} hectares, there were about {rough(last.density):.2g} crabs over 40 mm a square metre in "
        f"{last.year:.0f} ({rough(last.density_lower):.2g} to {rough(last.density_upper):.2g})."
    ]
    if found.threshold:
        said.append(
            f"The chance that this was below your threshold of {found.threshold:,g} is "
            f"{percent(last.density_chance_below)}; without trapping, {percent(last.density_untrapped_chance_below)}."
        )
    return [
        *said,
        f"Harm to eelgrass has been reported from about {EELGRASS} crabs a square metre. Take that as a guide and not "
        "a rule: there is no official threshold, and crabs gather in patches far denser than a bay's mean.",
    ]


def resting_on_priors(found: Impact) -> str:
    """How far the headline moves with what was assumed before the records were seen."""
    if found.priors.empty:
        return "This fit's priors are flat, so it rests on the records and on the form of the model."
    lower, median, upper = found.total("share of biomass avoided")
    shifts = (found.priors["if_higher"] - found.priors["if_lower"]).abs()
    most = found.priors.iloc[int(shifts.argmax())]
    # Moving a prior by one standard deviation each way moves a result that is all prior by two of its own.
    part = shifts.max() / 2 / max((upper - lower) / 3.29, 1e-9)
    verdict = "heavily" if part > 0.4 else "partly" if part > 0.15 else "little"
    return (
        f"The figure of {share(median)} rests {verdict} on what was assumed before the records were seen. "
        f"We tried {len(shifts)} of those assumptions, and the one that matters most is {most.assumption}. With that "
        f"{most.factor:.1f} times lower, the figure is {share(most.if_lower)}. With it {most.factor:.1f} times higher, "
        f"the figure is {share(most.if_higher)}."
    )


def cautions(found: Impact) -> list[str]:
    posterior = found.posterior
    said = [] if posterior.diagnostics.get("converged", True) else ["The estimate has not settled. Run it longer."]
    return said + [text for text in posterior.provenance.get("cautions", ()) if "borrowed" in text]


def impact_page(found: Impact) -> str:
    return render(
        "impact.html",
        found=found,
        site=found.posterior.provenance.get("site", "this site"),
        headlines=headlines(found),
        cautions=cautions(found),
        density=density(found),
        priors=resting_on_priors(found),
        figure=with_and_without(found.table),
        shares=found.table.query("measure == 'biomass_kg'").set_index("year").to_dict("index"),
        about=lambda value: about(value).replace("-", "−"),
        percent=percent,
        share=share,
    )
