import shutil
from collections import Counter

import pytest

from greencrab_app.runner.store import keep, kept
from greencrab_app.workflows.sweeps.grid import read_grid
from greencrab_app.workflows.sweeps.tasks import list_tasks
from greencrab_app.workflows.sweeps.work import at_site
from greencrab_env import InputError, Scenario, load_scenario

SITE = '\n[[sites]]\nname = "bay"\ncatch = "catch.csv"\neffort = "effort.csv"\n'


def plan_of(path):
    return list_tasks(read_grid(path), path)


def test_rows_share_the_tasks_that_they_have_in_common(root):
    plan = plan_of(root / "data/sweeps/region.toml")
    assert len(plan.rows) == 2 * 2 * 2 * 3 * 2
    # The historical effort needs no search, and its score is the same for both seeds.
    assert Counter(task.kind for task in plan.tasks.values()) == {"copy": 1, "fit": 1, "search": 32, "score": 40}
    assert not any(task.problem for task in plan.tasks.values())


def test_a_change_renews_just_the_tasks_that_depend_on_it(grid, tmp_path, root):
    for name in ("catch.csv", "effort.csv"):
        shutil.copy(root / "data/simulated_site" / name, tmp_path)
    seen = set()

    def renewed(settings=""):
        tasks = plan_of(grid('algorithms = "constant"\n' + settings + SITE)).tasks
        new = [task.kind for key, task in tasks.items() if key not in seen]
        seen.update(tasks)
        return new

    assert renewed() == ["fit", "search", "score"]
    assert renewed() == []
    assert renewed("scoring_seed = 1") == ["score"]
    assert renewed("seeds = [0, 1]") == ["search", "score"]
    assert renewed("steps = {constant = 5, rule = 5}") == ["search", "score"]
    assert renewed("fit = {draws = 100}") == ["fit", "search", "score"]
    (tmp_path / "short.toml").write_text("years = 2\n")
    assert renewed() == ["search", "score"]
    lines = (tmp_path / "catch.csv").read_text().splitlines()
    (tmp_path / "catch.csv").write_text("\r\n".join(lines), encoding="utf-16")
    assert renewed() == []
    (tmp_path / "catch.csv").write_text("\n".join(lines[:-20]))
    assert renewed() == ["fit", "search", "score"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = [0]", "algorithms"),
        ("algorithms = []", "algorithms"),
        ('algorithms = "constnat"', "Did you mean constant"),
        ('algorithms = "agent.py"', "file.py:function"),
        ('algorithms = "lost.py:train"', "lost.py"),
        ('algorithms = "none"\nseeds = [1, 1]', "seeds lists 1 twice"),
        ('algorithms = "none"\nprices = [-1]', "prices"),
        ('algorithms = "none"\nseeds = [true]', "seeds"),
        ('algorithms = "none"\n[steps]\nseeds = 3', "move its line up"),
        ('algorithms = "none"\nformat_version = 2', "Upgrade greencrab"),
        ('algorithms = "none"\nscenarios = "lost.toml"', "no scenario"),
        ('algorithms = "none"\nscenarios = "drayton"\nepisodes = 1_000_000_000', "episodes"),
        ('algorithms = "none"\n[[sites]]\nname = "a"\ncatch = "c.csv"', "both catch and effort"),
        ('algorithms = "none"\nfit = {draws = 1_000_000_000}' + SITE, "draws"),
        (f'algorithms = "none"\nseeds = {list(range(1000))}\nprices = {list(range(1000))}', "1,000,000 rows"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_and_absurd_grids_are_refused(grid, text, message):
    with pytest.raises(InputError, match=message):
        plan_of(grid(text))


def test_a_scenario_changes_a_site_only_where_it_departs_from_the_defaults():
    gears = [{"name": "fukui", "historical": 12}]
    site = Scenario().replace(name="bay", posterior="bay.nc", start="latest", gears=gears, recruitment={"cap": 900})
    booms = at_site(load_scenario().replace(name="booms", years=3, recruitment={"boom_probability": 0.1}), site)
    assert booms == site.replace(years=3, recruitment={"boom_probability": 0.1})
    dearer = at_site(Scenario().replace(gears=[{"name": "fukui", "cost": 3}, {"name": "shrimp"}]), site)
    assert [(gear.cost, gear.historical) for gear in dearer.gears] == [(3, 12), (4, 0)]


@pytest.mark.parametrize(("own", "cap"), [("", 900), ("[recruitment]\ncap = 7000", 7000)])
def test_another_bay_keeps_its_own_cap_and_title_unless_the_user_chose_a_cap(own, cap, grid, root, tmp_path):
    (tmp_path / "crew.toml").write_text(f'base = "drayton-field"\n{own}')
    posterior = (root / "tests/samples/posterior-v2.nc").as_posix()
    path = grid(f'algorithms = "none"\nscenarios = "crew.toml"\n[[sites]]\nname = "bay"\nposterior = "{posterior}"')
    ((_, task),) = plan_of(path).rows
    played = at_site(Scenario.from_dict(task.settings["scenario"]), Scenario(name="bay", recruitment={"cap": 900}))
    assert (played.title, played.recruitment.cap, played.crew.day_cost) == ("bay", cap, 900)


@pytest.mark.parametrize("name", ["task.json", "a.bin"])
def test_a_damaged_result_counts_as_unfinished(tmp_path, name):
    keep(tmp_path, "a task", {"a.bin": b"0123456789"})
    assert kept(tmp_path) == {"a.bin": b"0123456789"}
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:5])
    assert kept(tmp_path) is None


def test_version_1_of_a_task_folder_is_read(root):
    assert list(kept(root / "tests/samples/sweep-task-1")) == ["scores.json"]


def test_a_sweep_of_the_last_release_resumes_with_its_own_tasks(grid, tmp_path):
    (tmp_path / "effort.csv").write_text(
        "date,gear,trap\n2024-06-19,fukui,1\n2024-06-19,fukui,2\n2024-07-20,minnow,1\n"
    )
    (tmp_path / "catch.csv").write_text("date,gear,trap,width\n2024-06-19,fukui,2,55\n2024-07-20,minnow,1,41\n")
    released = ["fit-854b1fb039630e36", "search-3dce999364ed3820", "score-c6a0639c0795aba8"]
    path = grid('algorithms = "constant"' + SITE)
    assert not set(plan_of(path).tasks) & set(released)  # A new sweep fits the field model.
    keep(tmp_path / "tasks" / released[0], "fit of bay", {"posterior.nc": b"the study's model"})
    assert list(list_tasks(read_grid(path), path, tmp_path).tasks) == released
