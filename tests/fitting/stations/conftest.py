import pytest

from fitting.records import read_records
from fitting.stations.model import fit_traps


@pytest.fixture(scope="session")
def river(root):
    """The simulated river's records."""
    folder = root / "data/simulated_stations"
    return read_records(folder / "catch.csv", folder / "effort.csv")


@pytest.fixture(scope="session")
def model(river):
    return fit_traps(river.sets)
