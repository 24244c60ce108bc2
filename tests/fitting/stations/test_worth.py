from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting import with_worth
from fitting.records import read_records
from fitting.stations.worth import DIMINISHING, _diminishing
from greencrab_env.model.equations import diminished


@pytest.fixture(scope="module")
def removals(river):
    return with_worth(river)


def test_a_crew_that_moves_to_better_places_is_worth_more_a_set(removals, river, root):
    truth = pd.read_csv(root / "data/simulated_stations/truth.csv")
    at = abs(river.sets[["longitude"]].to_numpy() - truth["longitude"].to_numpy()).argmin(axis=1)
    true = pd.Series(truth[["2021", "2022", "2023"]].to_numpy()[at, river.sets["year"] - 2021])
    true, worth = (x.groupby(river.sets["year"]).mean() for x in (true, removals.by_worth().sets["soak_days"]))
    assert true[2023] / true[2021] > 1.5
    assert worth[2023] / worth[2021] == pytest.approx(true[2023] / true[2021], rel=0.25)
    assert worth[2023] == pytest.approx(1, abs=0.2)


def test_later_catches_do_not_move_what_sets_are_worth(river):
    changed = river.sets.assign(crabs=river.sets["crabs"].where(river.sets["year"] < 2023, 7))
    assert with_worth(river, 2022).placement == with_worth(replace(river, sets=changed), 2022).placement
    assert with_worth(river, 2022).placement["worth"]["shrimp"]["2023"][5] != 1


def test_records_with_no_places_are_unchanged(root):
    records = read_records(root / "data/simulated_site/catch.csv", root / "data/simulated_site/effort.csv")
    assert with_worth(records).by_worth() is records.removals


@pytest.mark.parametrize("power", [0.0, 0.4])
def test_the_curve_of_diminishing_sets_is_recovered(power):
    rng = np.random.default_rng(0)
    counts = rng.integers(10, 300, 60)
    period = np.repeat(np.arange(60), counts)
    worth = diminished(counts, 100, power) * rng.lognormal(np.arange(60) // 15, 0.1)
    mean, sd = _diminishing(pd.DataFrame({"year": period // 15, "period": period}), worth[None, period], 100)
    assert abs(mean - power) < 2.5 * sd and sd < DIMINISHING[1] / 2
