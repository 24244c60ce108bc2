import jax
import pytest

from greencrab_env.model.posterior import load_posterior


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def parameters():
    means = {name: x.mean() for name, x in load_posterior().draws.items() if x.ndim == 1}
    return means | {"first_adults": 400.0}
