import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greencrab_env.support.errors import InputError
from policies.reference import Fishery, equilibria, sensitivity


@pytest.fixture(scope="module")
def published(root):
    return pd.read_csv(root / "data/reference-points/published_equilibria.csv", comment="#")


def test_every_column_of_table_1_is_within_four_percent(published):
    pd.testing.assert_frame_equal(equilibria(Fishery.load()), published, rtol=0.04, atol=0)


def test_one_seasonal_loss_explains_all_forty_reductions(published):
    """What is left between us and Table 1 is a single number, which one row of the table reveals."""
    plain = Fishery.load()
    scale = published["percent_reduction"].iloc[-1] / equilibria(plain)["percent_reduction"].iloc[-1]
    harsher = Fishery.load(soft_handling_mortality=0.25 * scale, hard_handling_mortality=0.05 * scale)
    assert np.allclose(equilibria(harsher)["percent_reduction"], published["percent_reduction"], atol=0.005)


def test_the_proportional_reading_falls_further_short(published):
    ratio = equilibria(Fishery.load(soft_catch="proportional")) / published
    assert ratio["percent_reduction"].between(0.80, 0.86).all()
    assert ratio["final_cpue"].between(1, 1.04).all()


@pytest.mark.parametrize(("reading", "old_soft"), [("printed", 3 * (5 - 2) / 4), ("proportional", 3 * (5 - 0.5))])
def test_new_soft_shares_by_hand(reading, old_soft):
    """Of 100 legal males, 5 are in each soft stage. The catch of 10 holds 2 soft ones, and leaves 90."""
    lists = {"soft_legals": [0.2, 0.3], "exploitation": [0.1, 0.1], "soft_females": [0, 0], "females_in_catch": [0, 0]}
    assert np.allclose(Fishery.load(soft_catch=reading, **lists).new_soft(), [0.05, 0.3 - old_soft / 90])


@given(st.floats(0, 1), st.floats(0.01, 3), st.floats(0.3, 5))
def test_a_tight_tolerance_finds_the_closed_form_equilibrium(handling, beta, ratio):
    fishery = Fishery.load(soft_handling_mortality=handling, beta=beta, females_per_legal_male=ratio, tolerance=1e-7)
    kept = fishery.females_left() / fishery.females_left(fished=False)
    final = equilibria(fishery, [4.0])["final_cpue"][0]
    assert final == pytest.approx(max(kept * (beta + 4) - beta, 0), abs=1e-3)


def test_harmless_handling_costs_nothing_and_a_ruinous_fishery_leaves_no_negative_stock():
    gentle = equilibria(Fishery.load(soft_handling_mortality=0, hard_handling_mortality=0))
    assert np.allclose(gentle["final_cpue"], gentle["initial_cpue"])
    assert (equilibria(Fishery.load(females_per_legal_male=0.01))["final_cpue"] == 0).all()


def test_sensitivities_run_as_appendix_d_reports():
    rows = sensitivity(Fishery.load()).query("initial_cpue == 0.5")
    steps = {name: np.diff(group["percent_reduction"]) for name, group in rows.groupby("setting")}
    assert (steps["females_per_legal_male"] < -0.5).all()
    assert (steps["soft_handling_mortality"] > 0.5).all()
    assert np.allclose([steps["natural_mortality"], steps["catchability"]], 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alfa = 3", "alfa"),
        ("alpha = -1", "alpha"),
        ("exploitation = [0.1, 0.2]", "exploitation has 2"),
        ("period_days = 60", "over a year"),
        ("soft_handling_mortality = 25", "soft_handling_mortality"),
    ],
)
def test_bad_settings_are_named(tmp_path, text, message):
    (tmp_path / "fishery.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Fishery.load(tmp_path / "fishery.toml")
