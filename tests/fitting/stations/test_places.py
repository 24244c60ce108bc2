import numpy as np
import pandas as pd
import pytest

from fitting.stations import places
from fitting.stations.covariates import days_running
from fitting.stations.places import UNPLACED, find_stations, position_faults
from greencrab_env import InputError

METRE = 1 / 111_200


def sets_at(north_m, station="", latitude=48.0, longitude=-124.0):
    return pd.DataFrame({"latitude": latitude + METRE * np.array(north_m, float), "longitude": longitude}).assign(
        station=station, year=2023, date=pd.Timestamp("2023-06-01")
    )


@pytest.mark.parametrize("latitude, longitude", [(48.0, -124.0), (-38.0, 145.0), (56.0, 10.0)])
def test_each_wrong_position_is_named_for_what_it_is(latitude, longitude):
    sets = sets_at(np.linspace(0, 500, 60), latitude=latitude, longitude=longitude)
    wrong = {
        "swapped": (longitude, latitude),
        "minus sign": (latitude, -longitude),
        "only one": (latitude, np.nan),
        "not a position": (0, 0),
        "far from all": (latitude + 0.1, longitude),
        "far from": (latitude + 1, longitude),
    }
    sets.loc[: len(wrong), ["latitude", "longitude"]] = [*wrong.values(), (np.nan, np.nan)]
    faults = position_faults(sets)
    assert all(words in fault for words, fault in zip(wrong, faults, strict=False))
    assert (faults[len(wrong) :] == "").all()
    found = find_stations(sets)
    assert (found.of_set[: len(wrong) + 1] == UNPLACED).all()
    assert (abs(found.stations["latitude"] - latitude) < 0.005).all()


def test_a_far_cove_that_is_trapped_often_is_no_mistake():
    sets = sets_at([*np.linspace(0, 300, 60), 6000, 6010, 6020])
    assert (position_faults(sets) != "").sum() == 3
    sets.loc[60:, "date"] += pd.to_timedelta([0, 7, 14], "D")
    assert (position_faults(sets) == "").all()


def test_coordinates_make_stations_and_names_stand_in_for_them():
    sets = sets_at([0, 10, 20, 300, 310, np.nan, np.nan, np.nan], ["", "", "", "Dock", "Dock", "Dock", "Marsh", ""])
    sets.loc[5:, "longitude"] = np.nan
    found = find_stations(sets)
    assert found.of_set.tolist() == [0, 0, 0, 1, 1, 1, 2, UNPLACED]
    assert found.stations["station"].tolist() == ["S1", "Dock", "Marsh"]
    assert found.stations["latitude"].isna().tolist() == [False, False, True]


def test_too_many_stations_are_widened_or_refused(monkeypatch):
    monkeypatch.setattr(places, "MAX_STATIONS", 10)
    found = find_stations(sets_at(np.arange(40) * 60))
    assert len(found.stations) <= 10 and found.radius_m > places.RADIUS_M
    with pytest.raises(InputError, match="12 stations without coordinates"):
        find_stations(sets_at([np.nan] * 12, list("abcdefghijkl"), longitude=np.nan))


def test_a_run_is_broken_by_a_day_of_rest():
    station, pulled, soak, expected = np.array(
        [
            [0, 3, 1, 3],
            [0, 1, 1, 1],
            [0, 2, 1, 2],
            [1, 2, 1, 1],
            [0, 5, 1, 1],
            [0, 7, 2, 2],
            [-1, 1, 1, 1],
            [-1, 2, 1, 1],
        ]
    ).T
    assert days_running(station, pulled, soak).tolist() == expected.tolist()
