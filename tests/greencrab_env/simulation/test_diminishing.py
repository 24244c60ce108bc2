from dataclasses import replace

import numpy as np
import pytest

from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.simulation.simulator import Simulator


def first_catch(scenario, sets):
    simulator = Simulator(scenario.replace(start_abundance=1e6), 200)
    simulator.reset(np.random.default_rng(0))
    return simulator.advance(np.tile([sets, 0.0, 0.0], (200, 1))).catch.sum(axis=1), simulator


def test_more_sets_than_usual_are_each_worth_less_by_each_draws_own_power(tmp_path):
    placement = {"usual_sets": 20.0, "diminishing": 0.4, "diminishing_sd": 0.1}
    replace(load_posterior(), provenance={"placement": placement}).save(tmp_path / "posterior.nc")
    plain, curved = Scenario(), Scenario(posterior=tmp_path / "posterior.nc")
    assert np.array_equal(first_catch(plain, 20)[0], first_catch(curved, 20)[0])
    caught, simulator = first_catch(curved, 140)
    powers = -np.log(caught / first_catch(plain, 140)[0]) / np.log(4)
    assert (powers.mean(), powers.std()) == pytest.approx((0.4, 0.1), abs=0.025)
    assert np.corrcoef(powers, simulator.draws.diminishing[1])[0, 1] > 0.95
    assert simulator.singles()[3].draws.diminishing.tolist() == simulator.draws.diminishing[:, 3].tolist()


@pytest.mark.parametrize("parameters", [{"diminishing_sets": 0.2}, {"usual_sets": 9, "diminishing_sets": 2}])
def test_half_a_curve_or_a_falling_one_is_refused(parameters):
    with pytest.raises(InputError, match="both usual_sets and diminishing_sets"):
        Simulator(Scenario(parameters=parameters))
