"""One budget split among sites, in whole field days.

`options` is a table with a row for each level of effort that a site may have: `site`, `field_days`, `cost` and
`benefit`. A split is one such row for each site. Sites are independent: no larvae pass between them.
"""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from greencrab_env.support.errors import InputError

CHECK = 0.25
"""An assumption: the share of a field day's sets and cost in a short check, which is a day with under half of them."""
GAP = 1e-6
"""The share of the greatest possible benefit that the solver may leave unclaimed."""
PATIENCE_SECONDS = 60
"""After this the solver gives the best split that it has found."""


def check_budget(options: pd.DataFrame, budget: float) -> None:
    least = options.groupby("site")["cost"].min().sort_values(ascending=False, kind="stable")
    if least.sum() > budget:
        dearest = ", ".join(f"{site} {cost:,.0f}" for site, cost in least[least > 0].head(5).items())
        raise InputError(
            f"The budget, {budget:,.0f}, is below the {np.ceil(least.sum()):,.0f} that the sites' minimum and fixed "
            f"field days cost (the dearest: {dearest}). Raise the budget, or lower those days."
        )


def marginal_return(options: pd.DataFrame, budget: float) -> float:
    """The benefit of one more unit of money: the least price of money at which the sites' wants fit the budget."""
    site, cost, benefit = pd.factorize(options["site"])[0], options["cost"].to_numpy(), options["benefit"].to_numpy()

    def fits(log_price: float) -> bool:
        return cost[pd.Series(benefit - np.exp(log_price) * cost).groupby(site).idxmax()].sum() <= budget

    prices = np.linspace(-30, 30, 60_000)
    return float(np.exp(prices[bisect_left(prices[:-1], True, key=fits)]))


def allocate(options: pd.DataFrame, budget: float, warnings: list[str] | None = None) -> pd.DataFrame:
    """The split of greatest benefit: a multiple-choice knapsack. If time runs out first, `warnings` is told.

    Where returns diminish, this leaves every site that is free to move at about the same benefit from one more day's
    money. Unlike a greedy rule it also finds a site whose first few days buy little.
    """
    check_budget(options, budget)
    options = options.sort_values(["site", "cost", "benefit"], ascending=[True, True, False], ignore_index=True)
    best_cheaper = options.groupby("site")["benefit"].cummax().groupby(options["site"]).shift()
    useful = options[~(options["benefit"] <= best_cheaper) & (options["cost"] <= budget)]
    site, cost, benefit = pd.factorize(useful["site"])[0], useful["cost"].to_numpy(), useful["benefit"].to_numpy()
    one_each = csr_array((np.ones(len(site)), (site, np.arange(len(site)))))
    solved = milp(
        -1e3 * benefit / (abs(benefit).max() or 1),  # The solver's tolerances are absolute.
        integrality=np.ones(len(site)),
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(cost[None], ub=budget)],
        options={"mip_rel_gap": GAP, "time_limit": PATIENCE_SECONDS, "presolve": False},
    )
    if solved.x is None:
        raise InputError(f"No split of the budget was found ({solved.message}) Narrow the sites' limits.")
    if solved.status == 1 and warnings is not None:
        warnings.append(
            f"The search for the best split stopped at its time limit of {PATIENCE_SECONDS:g} seconds. "
            f"Another split may be better, by {solved.mip_gap:.2%} at most."
        )
    return useful[solved.x > 0.5].reset_index(drop=True)


def share_out(options: pd.DataFrame, budget: float, shares: Mapping[str, float]) -> pd.DataFrame:
    """The split whose costs follow `shares` as nearly as whole days and the sites' limits allow (Webster's method)."""
    check_budget(options, budget)
    options = options.sort_values(["site", "cost"], ignore_index=True)
    sites, cost = options["site"].tolist(), options["cost"].tolist()
    chosen = {sites[row]: row for row in options.drop_duplicates("site").index}
    left = budget - sum(cost[row] for row in chosen.values())
    steps = [
        ((cost[row - 1] + cost[row]) / shares[site], row)
        for row, site in enumerate(sites)
        if row != chosen[site] and shares[site] > 0
    ]
    for _, row in sorted(steps):
        if (extra := cost[row] - cost[chosen[sites[row]]]) <= left:
            chosen[sites[row]], left = row, left - extra
    return options.loc[list(chosen.values())].reset_index(drop=True)
