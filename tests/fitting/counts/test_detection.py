import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fitting.counts.detection import highest_rate, sets_to_detect

SHAPES, CONFIDENCES = st.floats(0.05, 50), st.floats(0.5, 0.999)


def chance_of_none(sets, rate, shape):
    return stats.nbinom.pmf(0, sets * shape, shape / (shape + rate)) if sets else 1


@given(st.floats(1e-4, 5), SHAPES, CONFIDENCES)
def test_the_sets_needed_are_the_fewest_that_reach_the_confidence(rate, shape, confidence):
    sets = sets_to_detect(rate, shape, confidence)
    assert chance_of_none(sets, rate, shape) <= 1 - confidence < chance_of_none(sets - 1, rate, shape)


@given(st.integers(10, 5000), SHAPES, CONFIDENCES)
def test_at_the_highest_rate_empty_traps_are_as_unlikely_as_allowed(sets, shape, confidence):
    rate = highest_rate(np.array(sets), shape, confidence)
    assert chance_of_none(sets, rate, shape) == pytest.approx(1 - confidence)


def test_without_clumping_they_follow_the_rule_of_three():
    assert highest_rate(np.array(100), 1e9, 0.95) == pytest.approx(3 / 100, rel=0.002)
    assert sets_to_detect(0.01, 1e9, 0.95) == 300
