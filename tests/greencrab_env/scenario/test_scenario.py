import json
import shutil

import numpy as np
import pytest
from pydantic import ValidationError

from greencrab_env import Crew, Gear, GreenCrabEnv, InputError, Scenario, Target, load_scenario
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


def test_a_scenario_with_no_new_setting_is_written_as_it_was_released(root):
    stored = json.loads((root / "tests/samples/policy-v1/card/policy.json").read_text())["scenario"]
    assert json.dumps(Scenario.from_dict(stored).to_dict()) == json.dumps(stored)
    for change in ({"currency": "USD"}, {"posterior": "drayton-field"}, {"gears": [{"name": "fukui", "owned": 5}]}):
        assert Scenario().replace(**change).to_dict()["format_version"] == 2


def test_format_2_opens(root, tmp_path):
    scenario = load_scenario(root / "tests/samples/scenario-v2.toml")
    assert (scenario.title, scenario.currency, scenario.standard, scenario.bundled) == ("Sample Bay", "CAD", 1, True)
    assert scenario.crew == Crew(
        sets_per_day=45, day_cost=700, days_per_period=6, minimum_days=1, max_change=2, traps_per_string=6
    )
    assert scenario.target == Target(catch_rate=10, probability=0.9)
    assert scenario.present_sets[:3].tolist() == [[0, 40], [12, 40], [24, 40]]
    assert scenario.cost([25, 10]) == 3 * 700 + 25 * 3 + 10 * 1.5
    assert GreenCrabEnv(scenario).reset(seed=0)[0].shape == (37,)
    scenario.save(tmp_path / "copy.toml")
    assert load_scenario(tmp_path / "copy.toml") == scenario


def test_format_3_opens(root, tmp_path):
    scenario = load_scenario(root / "tests/samples/scenario-v3.toml")
    assert (scenario.calendar.periods, scenario.draws, scenario.change.shifted_recruits) == (12, (0, 1, 2), 3)
    assert scenario.recruit_model.covariates[0].values.tolist() == [-1, 1]
    assert GreenCrabEnv(scenario).reset(seed=0)[1]["draw"] < 3
    scenario.save(tmp_path / "copy.toml")
    assert load_scenario(tmp_path / "copy.toml") == scenario


def test_the_field_scenario_s_budget_is_its_present_programme_s_cost():
    field = load_scenario("drayton-field")
    assert field.budget == field.cost(field.present_sets).sum()


def test_a_file_can_change_or_drop_part_of_its_base_s_programme(tmp_path):
    def changed(text):
        return load_scenario(written(tmp_path, f'base = "drayton-field"\n{text}'))

    assert (changed("[crew]\nday_cost = 5").crew.sets_per_day, changed("years = 2").title) == (60, "Drayton Harbor")
    assert changed('budget = "none"').budget is changed('crew = "none"').crew is None
    assert changed('posterior = "other.nc"').title == "bay"
    one_gear = changed('[[gears]]\nname = "shrimp"\nowned = 40')
    assert (one_gear.gears[0].handling, one_gear.standard, one_gear.field_days([61])) == (2, 0, 3)
    aimed = Scenario().replace(target={"catch_rate": 5, "probability": 0.9}).replace(target={"biomass_kg": 3})
    assert aimed.target == Target(biomass_kg=3, probability=0.9)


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
        ("format_version = 4", "Upgrade"),
        ("base = [1]", "base"),
        ("start = 1999", "start"),
        ("start = 9999", "to 2074"),
        ("standard_gear = 'seine'", "one of the gears"),
        ("sets_per_day = 60", r"under \[crew\]"),
        ("[crew]\nsets_per_day = 60", "crew.day_cost: this setting is needed"),
        ("[crew]\nsets_per_day = 60\nday_cost = 1\nbudget = 5", "Move its line up"),
        ("[crew]\nsets_per_day = 1\nday_cost = 1\n[[gears]]\nname = 'fukui'\nlimit = 9999", "set crew.days_per_period"),
        ("[target]\nprobability = 0.5", "either catch_rate or biomass_kg"),
        ("[target]\ncatch_rate = 5\nprobability = 80", "target.probability"),
        ("[[gears]]\nname = 'fukui'\nhistorical = [1, 2]", "each of 14 periods"),
        ("[[gears]]\nname = 'fukui'\nhistorical = -1", r"gears\[1\].historical: must"),
        ("posterior = 'nowhere.nc'", "nowhere.nc"),
        ("winter_form = 'sum-linear'", "winter_size"),
        ("[[gears]]\nname = 'fukui'\nlimit = 1000000000000", "limit"),
        ("[[gears]]\nname = 'seine'", "selectivity"),
        ("[[gears]]\nname = 'seine'\nshape = 'bell'", "seine_max_hazard"),
        ("[[gears]]\nname = 'fukui'\n[[gears]]\nname = 'fukui'", "two gears"),
        ("[calendar]\nedges = [100, 90]", "rising"),
        ("[calendar]\nclosed = [14]", "0 to 13"),
        ("[calendar]\nedges = [91, 121, 152]\nbiology = 'by-period'", "step_days"),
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
