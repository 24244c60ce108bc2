import jax
import numpy as np
import pytest

from fitting.ipm.catch_models import FieldCatch
from fitting.ipm.evidence import gather_evidence
from fitting.ipm.joint_prior import JointPrior, Prior
from fitting.ipm.scale import rescaled
from fitting.records import read_records


@pytest.fixture(scope="module")
def bay(root):
    sheets = root / "data/simulated_site"
    evidence = gather_evidence(
        (read_records(sheets / "catch.csv", sheets / "effort.csv").removals, None, None), FieldCatch()
    )
    return evidence, *FieldCatch().default_priors(evidence, True, False)


def test_the_jacobian_is_that_of_the_whole_map_under_any_priors(bay):
    evidence, priors, _ = bay
    prior = JointPrior.of(priors | {"shrimp_max_hazard": Prior(0, 0.1, 1e-4, 0.004, 0.02)}, {})
    points = np.random.default_rng(0).standard_normal((20, len(priors)))

    def both(z):
        return rescaled(evidence, prior, z).log_jacobian, jax.jacfwd(lambda z: rescaled(evidence, prior, z).z)(z)

    given, slopes = jax.jit(jax.vmap(both))(points)
    np.testing.assert_allclose(given, np.log(np.linalg.det(slopes)), atol=1e-9)
    assert given.min() < 0.2 < 0.9 < given.max()


def test_the_stretch_adds_crabs_and_leaves_their_catch_rate(bay):
    evidence, priors, correlation = bay
    prior = JointPrior.of(priors, correlation)
    z = prior.near({f"{gear}_max_hazard": 2e-4 for gear, _ in evidence.gears})
    moved = jax.jit(rescaled)(evidence, prior, z)
    before, after = prior.at(z)[0], prior.at(moved.z)[0]
    factor = float(np.exp(moved.log_factor))
    assert factor > 3
    for name, power in {"first_adults": 1, "shrimp_max_hazard": -1, "winter_mortality": -1, "growth_rate": 0}.items():
        assert after[name] / before[name] == pytest.approx(factor**power, rel=0.02)
    assert after["recruit_log_mean"] - before["recruit_log_mean"] == pytest.approx(np.log(factor), rel=0.05)
