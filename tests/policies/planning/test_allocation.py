from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greencrab_env import InputError
from policies.planning import allocation
from policies.planning.allocation import allocate, marginal_return, share_out


def options_of(benefit, day_costs, days=range(21)):
    rows = [(site, n, n * cost, benefit(site, n)) for site, cost in day_costs.items() for n in days]
    return pd.DataFrame(rows, columns=["site", "field_days", "cost", "benefit"])


def days_of(split):
    return dict(zip(split["site"], split["field_days"], strict=True))


@given(st.integers(0, 10_000), st.floats(0, 1.1))
def test_the_split_is_as_good_as_the_best_of_all_splits(seed, share):
    """Benefits need not rise or diminish, and sites have minimums, maximums and fixed days."""
    rng = np.random.default_rng(seed)
    sites = []
    for site in range(rng.integers(1, 6)):
        days = rng.integers(0, 3) + np.arange(rng.integers(1, 6))
        benefit = rng.uniform(-0.3, 1, len(days)).cumsum() * 10 ** rng.uniform(-1, 2)
        sites.append(list(zip([str(site)] * len(days), days, days * rng.uniform(500, 1500), benefit, strict=True)))
    options = pd.DataFrame(sum(sites, []), columns=["site", "field_days", "cost", "benefit"])  # noqa: RUF017
    totals = np.array([np.sum([row[2:] for row in split], axis=0) for split in product(*sites)])
    budget = totals[:, 0].min() + share * np.ptp(totals[:, 0]) + 0.01

    split = allocate(options.sample(frac=1, random_state=0), budget)
    assert sorted(split["site"]) == sorted(set(options["site"]))
    assert split["cost"].sum() <= budget
    assert split["benefit"].sum() == pytest.approx(totals[totals[:, 0] <= budget, 1].max(), rel=1e-5, abs=1e-6)
    assert share_out(options, budget, dict.fromkeys(options["site"], 1))["cost"].sum() <= budget


def test_diminishing_returns_are_balanced_at_one_marginal_return():
    """With benefit w √days, the best days go as (w / cost)²."""
    worth = {"a": 1, "b": 2, "c": 6}
    options = options_of(lambda site, n: worth[site] * n**0.5, {"a": 100, "b": 100, "c": 200})
    assert days_of(allocate(options, 4600)) == {"a": 2, "b": 8, "c": 18}
    assert marginal_return(options, 4600) == pytest.approx(6 * (19**0.5 - 18**0.5) / 200, rel=0.002)
    assert marginal_return(options, 1e6) < 1e-12


def test_a_split_found_at_the_time_limit_says_so(monkeypatch):
    options, said, solve = options_of(lambda site, n: n**0.5, {"a": 100, "b": 130}), [], allocation.milp
    allocate(options, 1000, said)
    assert said == []

    def out_of_time(*problem, **settings):
        (solved := solve(*problem, **settings)).update(status=1, mip_gap=0.0123)
        return solved

    monkeypatch.setattr(allocation, "milp", out_of_time)
    assert allocate(options, 1000, said)["cost"].sum() <= 1000
    assert "time limit of 60 seconds" in said[0]
    assert "1.23%" in said[0]


def test_money_that_buys_nothing_is_not_spent():
    options = options_of(lambda site, n: min(n, 3) * (site == "a"), {"a": 100, "b": 100})
    assert days_of(allocate(options, 1e6)) == {"a": 3, "b": 0}


def test_shares_are_of_money_and_pass_on_what_a_site_cannot_take():
    options = options_of(lambda site, n: 0, {"a": 100, "b": 200, "c": 100})
    assert days_of(share_out(options, 1800, {"a": 1, "b": 1, "c": 1})) == {"a": 6, "b": 3, "c": 6}
    assert days_of(share_out(options, 1800, {"a": 2, "b": 1, "c": 0})) == {"a": 12, "b": 3, "c": 0}
    assert days_of(share_out(options, 3000, {"a": 9, "b": 1, "c": 0})) == {"a": 20, "b": 5, "c": 0}


def test_a_budget_below_the_minimums_is_refused_with_the_sum_needed():
    options = options_of(lambda site, n: n, {"near": 100, "far": 400}, range(2, 5))
    with pytest.raises(InputError, match=r"999, is below the 1,000 .*far 800, near 200"):
        allocate(options, 999)
    assert days_of(allocate(options, 1000)) == {"far": 2, "near": 2}
