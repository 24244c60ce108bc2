import shutil

import numpy as np
import pytest
from pydantic import ValidationError

from greencrab_env import Gear, GreenCrabEnv, InputError, Scenario, load_scenario
from greencrab_env.model.posterior import BUNDLED
from greencrab_env.scenario import scenario_names


def written(folder, text):
    path = folder / "bay.toml"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("name", scenario_names())
def test_a_saved_scenario_reads_back_equal(name, tmp_path):
    scenario = load_scenario(name)
    scenario.save(tmp_path / "copy.toml")
    assert load_scenario(tmp_path / "copy.toml") == scenario


def test_the_released_format_still_opens(root):
    scenario = load_scenario(root / "tests/samples/scenario-v1.toml")
    assert (scenario.name, scenario.budget, scenario.start, scenario.steps) == ("sample bay", 900, 2022, 47)
    assert scenario.gears[1] == Gear(name="big pot", cost=3.5, limit=80, historical=5, selectivity="shrimp")
    assert scenario.calendar.closed == (0, 13)
    assert scenario.damage.threshold.midpoint == 150
    assert scenario.recruitment.capacity == 9000
    assert GreenCrabEnv(scenario).reset(seed=0)[1]["abundance"].sum() == pytest.approx(250, abs=1)


def test_a_file_changes_only_what_it_names(tmp_path):
    scenario = load_scenario(written(tmp_path, 'base = "high-pressure"\n[recruitment]\nmean = 100'))
    assert scenario == load_scenario("high-pressure").replace(name="bay", recruitment={"mean": 100})
    assert scenario.recruitment.boom_probability == 0.2
    gears = load_scenario(written(tmp_path, '[[gears]]\nname = "shrimp"\nlimit = 50')).gears
    assert gears == (Gear(name="shrimp", cost=4, limit=50, historical=15),)


def test_a_folder_with_its_posterior_can_be_moved(tmp_path):
    (tmp_path / "old").mkdir()
    posterior = shutil.copy(BUNDLED, tmp_path / "old/posterior.nc")
    Scenario(posterior=posterior).save(tmp_path / "old/scenario.toml")
    (tmp_path / "old").rename(tmp_path / "new")
    assert GreenCrabEnv(tmp_path / "new/scenario.toml").scenario.posterior == tmp_path / "new/posterior.nc"


def test_scenarios_are_frozen():
    with pytest.raises(ValidationError):
        Scenario().price = 1


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("years = 1000000000", "years"),
        ("price = nan", "price"),
        ("prise = 1", "prise"),
        ("format_version = 3", "Upgrade"),
        ("base = [1]", "base"),
        ("start = 1999", "start"),
        ("posterior = 'nowhere.nc'", "nowhere.nc"),
        ("winter_form = 'sum-linear'", "winter_size"),
        ("[[gears]]\nname = 'fukui'\nlimit = 1000000000000", "limit"),
        ("[[gears]]\nname = 'seine'", "selectivity"),
        ("[[gears]]\nname = 'seine'\nshape = 'bell'", "seine_max_hazard"),
        ("[[gears]]\nname = 'fukui'\n[[gears]]\nname = 'fukui'", "two gears"),
        ("[calendar]\nedges = [100, 90]", "rising"),
        ("[calendar]\nclosed = [14]", "0 to 13"),
        ("[calendar]\nedges = [91, 121, 152]\nrecruit_period = 1", "step_days"),
        ("[recruitment]\nkind = 'normal'\nmean = 50000", "raise the cap"),
        ("[recruitment]\nlocal_rate = 1", "capacity"),
        ("[damage]\nmeasure = 'function'", "Python function"),
        ("[damage]\nmeasure = 'function'\nfunction = 'os.system'", "function"),
        ("[parameters]\ngrowth_rat = 1", "growth_rat"),
        ("[parameters]\ngrowth_sd = 0", "growth_sd"),
    ],
)
def test_a_bad_setting_is_named(text, named, tmp_path):
    with pytest.raises(InputError, match=named):
        GreenCrabEnv(written(tmp_path, text))


def test_a_gear_can_be_defined_by_its_parameters():
    values = {"seine_max_hazard": 0.5, "seine_peak_size": 42.5, "seine_width": 0.5}
    env = GreenCrabEnv(Scenario(gears=[Gear(name="seine", shape="bell")], parameters=values))
    before = env.reset(seed=0)[1]["abundance"]
    np.testing.assert_array_equal(env.step([1])[4]["catch"], before * (np.arange(22) == 8))
