import shutil
from pathlib import Path

import pytest

from greencrab_env import Bay, InputError, load_coast, load_scenario
from greencrab_env.coast.world import CoastWorld
from greencrab_env.model.posterior import BUNDLED_FIELD
from greencrab_env.scenario.coast import read_exchange

SAMPLE = Path(__file__).parents[2] / "samples" / "coast-v1"
EXCHANGE = ((0.6, 0.3, 0.1), (0.2, 0.8, 0), (0.05, 0, 0.95))


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "coast"))


def test_the_sample_opens_whole():
    coast = load_coast(SAMPLE / "coast.toml")
    north, south, lagoon = coast.bays
    assert (coast.budget, coast.years, coast.ocean.trend, coast.larvae.exchange) == (120000, 3, 0.02, EXCHANGE)
    assert (north.scenario.abundance_factor, north.weight, north.minimum_days, north.closed) == (3, 2, 5, (0,))
    assert (south.area, south.density, south.area_sd, south.density_sd) == (2, 0.5, 0.2, 0.4)
    assert (lagoon.scenario.enclosed, lagoon.scenario.rebound, lagoon.empty) == (True, 12, True)


def test_a_saved_coast_moves_with_its_folder(folder):
    own = load_scenario("drayton-field").replace(posterior=Path(shutil.copy(BUNDLED_FIELD, folder / "fit.nc")))
    coast = load_coast(folder / "coast.toml")
    coast = coast.replace(bays=[*coast.bays[:2], Bay(name="Lagoon", scenario=own)])
    coast.save(folder / "saved.toml", files={"North river": "north.toml"})
    assert load_coast(folder / "saved.toml") == coast
    moved = folder.rename(folder.with_name("moved"))
    assert load_coast(moved / "saved.toml").bays[2].scenario.posterior == moved / "fit.nc"


@pytest.mark.parametrize(
    "separator, point, encoding, title",
    [(";", ",", "utf-8-sig", "sep=;"), ("\t", ".", "utf-16", "Larvae, 2024"), (",", ".", "cp1252", "Larvae,,,")],
)
def test_an_exchange_as_a_spreadsheet_saves_it(folder, separator, point, encoding, title):
    text = (folder / "exchange.csv").read_text().replace(",", separator).replace(".", point).upper()
    text = text.replace(" ", "\xa0").replace("\n", f"{separator}\n")
    (folder / "exchange.csv").write_text(f"{title}\n\n{text}{separator * 3}\n", encoding=encoding, newline="\r\n")
    assert load_coast(folder / "coast.toml").larvae.exchange == EXCHANGE


@pytest.mark.parametrize(
    "file, old, new, message",
    [
        ("coast.toml", "format_version = 1", "format_version = 2", "Upgrade greencrab"),
        ("coast.toml", "days_per_period = 10", "", "set crew.days_per_period"),
        ("coast.toml", "day_cost = 900", "day_cost = 900\nminimum_days = 1", "give a bay its own minimum_days"),
        ("coast.toml", '"South river"', '"Lagoon"', "two bays are called Lagoon"),
        ("coast.toml", "weight = 2", "wieght = 2", r"bays\[1\].*Did you mean weight"),
        ("coast.toml", "north.toml", "nort.toml", "There is no scenario .*nort.toml"),
        ("coast.toml", "north.toml", "coast.toml", "is a coast, and one bay's scenario is needed"),
        ("coast.toml", "closed = [0]", "closed = [14]", "periods from 0 to 13"),
        ("coast.toml", 'exchange = "exchange.csv"', "", "North river has no position_km"),
        ("coast.toml", 'exchange = "exchange.csv"', "exchange = [[1]]", "a row and a column for each of the 3"),
        ("coast.toml", "budget = 120000", "budget = 5000", "Raise it to 5,450"),
        ("coast.toml", "minimum_days = 5", "minimum_days = 131", "no time for the minimum_days of North river"),
        ("north.toml", "= 3", '= 3\n[damage]\nmeasure = "numbers"', r"differ in their \[damage\]"),
        ("north.toml", "= 3", "= 3\n[recruitment]\ncapacity = 500", "recruitment.capacity"),
        ("exchange.csv", "\nLagoon", "\nLagon", "Did you mean Lagoon"),
        ("exchange.csv", "\nLagoon,0,0.05,0.95", "", "one row for each bay"),
        ("exchange.csv", "0.8", "-0.8", "row of South river must hold 3 numbers"),
        ("exchange.csv", "0.8", "", "row of South river must hold 3 numbers"),
    ],
)
def test_a_mistake_is_named(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        CoastWorld(load_coast(folder / "coast.toml"))


def test_commas_in_a_name_and_in_every_number_do_not_outvote_semicolons(tmp_path):
    (path := tmp_path / "exchange.csv").write_text(";North;Bay, inner\nNorth;0,9;0,1\nBay, inner;0,2;0,8\n")
    assert read_exchange(path, ["North", "Bay, inner"]) == [[0.9, 0.1], [0.2, 0.8]]


def test_a_bay_s_own_loss_is_refused_and_not_ignored():
    own = load_scenario("drayton-field").replace(loss_function=lambda damage, cost: damage**2)
    with pytest.raises(InputError, match="Own has a loss_function"):
        load_coast().replace(bays=[Bay(name="Own", scenario=own)])


def test_a_bay_and_a_coast_are_not_taken_for_each_other():
    with pytest.raises(InputError, match="is a coast"):
        load_scenario("coast")
    with pytest.raises(InputError, match="not on a coast"):
        load_scenario(load_coast())
    with pytest.raises(InputError, match="There is no coast drayton"):
        load_coast("drayton")
