"""Projects as folders: names, versions, what outdates a result, and what survives a new fit."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fitting.records import Choice, read_records
from fitting.records.mapping import load_mapping
from greencrab_app import workflows
from greencrab_app.web import answers, convergence, examples, jobs, pages, programmes, projects, steps, wording, work
from greencrab_app.web.screens import alternatives, coast, programme
from greencrab_app.web.visits import Form
from greencrab_env import InputError, load_posterior, load_scenario
from greencrab_env.support.links import checksum
from greencrab_env.support.progress import Progress


@given(st.text())
@example("../../x")
@example("C:\\x")
@example("..")
@example("NUL.csv")
@example("蟹" * 200 + ".csv")
def test_any_name_becomes_one_harmless_part_of_a_path(name):
    safe = projects.safe_name(name, "other")
    assert PureWindowsPath(safe).parts == (safe,)
    assert not PureWindowsPath(safe).is_reserved()
    assert safe[0] not in ".-"
    assert len(safe.encode()) < 130


def test_namesakes_get_folders_of_their_own(tmp_path):
    assert [projects.create(tmp_path, name).folder.name for name in ("Bay", "bay", "?")] == ["bay", "bay-2", "project"]


@pytest.mark.parametrize("path", ["../a.csv", "/a.csv", "C:a.csv", "sheets\\..\\..\\a.csv"])
def test_a_project_cannot_name_a_sheet_outside_its_folder(tmp_path, path):
    (tmp_path / "project.toml").write_text(f"name = 'Bay'\nsheets.catch = ['{path}']")
    with pytest.raises(InputError, match="outside the project's folder"):
        _ = projects.Project(tmp_path).details


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "project.toml").write_text("format_version = 3\nname = 'Bay'")
    with pytest.raises(InputError, match="Upgrade greencrab"):
        _ = projects.Project(tmp_path).details


@pytest.fixture
def sample(root, tmp_path):
    return projects.Project(shutil.copytree(root / "tests/samples/project-v1", tmp_path / "moved"))


def test_a_stored_project_opens_up_to_date_wherever_it_is(sample):
    assert sample.title == "Made-up programme: North Cove"
    assert steps.arguments(sample, "fit")["seed"] == 7
    done = steps.result(sample, "records")
    assert done.outdated is None
    assert done.options["site"] == ["North Cove"]


def test_a_project_of_the_second_format_opens_whole(root):
    project = projects.Project(root / "tests/samples/project-v2")
    held = project.details.sheets
    assert (held.roles, held.removed) == ({"sheets/traps.csv": "both"}, {"sheets/traps-earlier.csv": "both"})
    assert held.waiting[0].earlier == ("sheets/traps.csv",)
    assert [answer.label for answer in answers.given(project.file("mapping.toml"))] == ["a fukui trap"]
    assert steps.result(project, "records").outdated is None


def _append(path, text):
    path.write_text(path.read_text() + text)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: _append(p.folder / "sheets/traps.csv", "North Cove,2023-09-01,box,6,1\n"), "a sheet"),
        (lambda p: _append(p.folder / "mapping.toml", 'ring = "shrimp"\n'), "the way that the sheets are read"),
        (lambda p: (p.folder / "mapping.toml").unlink(), "the way that the sheets are read"),
        (lambda p: p.change(sites=["South Cove"]), "the choice of site"),
        (lambda p: p.change(months={"season": "all-year"}), "the choice of season"),
        (lambda p: p.change(months={"hemisphere": "south"}), "the hemisphere"),
        (lambda p: p.change(sheets={"catch": ["sheets/traps.csv"]}), "a sheet"),
        (lambda p: (p.folder / "sheets/traps.csv").touch(), None),
    ],
)
def test_a_result_is_out_of_date_when_an_input_changes(sample, change, cause):
    change(sample)
    assert steps.result(sample, "records").outdated == cause


def test_a_result_made_by_a_command_from_another_folder_counts(sample):
    sheet, mapping = sample.folder / "sheets/traps.csv", sample.folder / "mapping.toml"
    _append(sheet, "North Cove,2023-09-01,box,6,1\n")
    workflows.records(catch=sheet, effort=sheet, mapping=mapping, site=["north cove"], out=sample.folder / "records")
    assert steps.result(sample, "records").outdated is None
    _append(sheet, "North Cove,2023-09-02,box,6,1\n")
    assert steps.result(sample, "records").outdated == "a sheet"


def test_a_coast_s_plan_is_out_of_date_when_one_of_its_bays_is_fitted_again(sample):
    files = {name: sample.file(name) for name in (steps.COAST, "region/bay.nc")}
    sample.file("region").mkdir()
    for file in files.values():
        file.write_text("as it was")
    inputs = {name: checksum(file) for name, file in files.items()}
    plan = steps.Result(sample, "coast_plan", {"scenario": [steps.COAST]}, inputs)
    assert plan.outdated is None
    files["region/bay.nc"].write_text("fitted again")
    assert plan.outdated == "the coast"


def test_the_bundled_plan_is_of_todays_scenario_and_is_up_to_date(tmp_path):
    """If not, run scripts/bundle/drayton_project.py."""
    project = examples.drayton(tmp_path)
    assert programmes.current(project) == load_scenario("drayton-field")
    assert steps.result(project, "plan").outdated is None
    planned = workflows.open_plan(project.folder / "plan")
    findings = planned.plan.findings
    assert findings.episodes >= 4000
    again = workflows.what_if(planned, sets=planned.plan.calendar).comparison.set_index("programme").biomass_kg
    assert again["recommended"] == pytest.approx(findings.prospects["recommended"].biomass_kg, rel=2e-3)


@pytest.mark.long
def test_two_projects_alternatives_cannot_mix(tmp_path, monkeypatch):
    """Both are held at the door of the workflow, so that each runs while the other is under way."""
    both, here, what_if = threading.Barrier(2, timeout=120), Path.cwd(), workflows.what_if
    asked = {examples.drayton(tmp_path): days for days in (2, 4)}

    def together(*arguments, **options):
        both.wait()
        assert Path.cwd() == here
        return what_if(*arguments, **options, episodes=20)

    monkeypatch.setattr(workflows, "what_if", together)
    with ThreadPoolExecutor(2) as pool:
        calendar = pd.read_csv(next(iter(asked)).file("plan/schedule.csv"))
        list(pool.map(lambda p: alternatives.keep(p, "Mine", calendar.assign(field_days=asked[p])), asked))
    for project, days in asked.items():
        assert pd.read_csv(project.file("alternatives/mine/schedule.csv")).field_days.max() == days
        assert steps.result(project, "alternatives/mine").outdated is None


def test_a_new_fit_keeps_the_users_changes_and_renews_the_rest():
    old = load_scenario("drayton-field")
    fukui, minnow = ({"name": name} for name in ("fukui", "minnow"))
    own = old.replace(
        crew={"day_cost": 500, "max_change": None}, gears=[fukui | {"cost": 9}, minnow, {"name": "shrimp", "cost": 7}]
    )
    new = old.replace(crew={"sets_per_day": 80}, budget=70_000, gears=[fukui | {"owned": 44}, minnow])
    merged = programmes.rebased(old, own, new)
    assert (merged.crew.day_cost, merged.crew.max_change, merged.crew.sets_per_day) == (500, None, 80)
    assert [(gear.name, gear.cost, gear.owned) for gear in merged.gears] == [("fukui", 9, 44), ("minnow", 1, 30)]
    assert merged.budget == 70_000


def test_closures_keep_their_dates_when_a_new_fit_has_another_season():
    old = load_scenario("drayton")
    own, new = old.replace(calendar={"closed": [0, 4]}), old.replace(calendar={"season": "05-01:12-31"})
    calendar = programmes.rebased(old, own, new).calendar
    assert [calendar.dates(2001, period) for period in calendar.closed] == [own.calendar.dates(2001, 4)]


def test_several_sites_are_not_pooled_unasked(sample):
    shutil.rmtree(sample.folder / "records")
    sample.change(sites=())
    jobs.BackgroundJob(sample.folder, work.perform, "records").wait()
    assert [site.name for site in coast.sites.listed(sample)] == ["North Cove", "South Cove"]
    assert steps.result(sample, "records") is None


def test_the_coasts_form_starts_from_the_workflows_own_assumptions():
    assert {name: workflows.region.__wrapped__.__kwdefaults__[name] for name in coast.ASSUMED} == coast.ASSUMED


def test_a_page_from_someone_else_cannot_run_or_fetch_anything(tmp_path):
    (tmp_path / "page.html").write_text(
        "<style>p {} </STYLE><script>one()</script></style><main><h1>Title</h1><script>two()</script>"
        '<img src="http://elsewhere.invalid/" onerror="three()"><a href="javascript:four()">link</a>'
        '<form data-action="restore"></form><h2>First</h2>one<h2>Second</h2><img src="data:image/png;base64,AA"></main>'
    )
    shown = str(pages.embedded(tmp_path / "page.html"))
    assert not [word for word in ("<script", "elsewhere", "onerror", "javascript", "<form") if word in shown]
    assert (shown.count("<details"), shown.count("<details open")) == (2, 1)
    assert "data:image/png" in shown


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("HOME/fit/posterior.nc is cut short. Make it again with `greencrab fit`.",
         "The population estimate is cut short. Make it again."),
        ("Which is it to be? --site NAME chooses too.", "Which is it to be?"),
        ("HOME/sheets/my.csv, row 3: 2--4 is no width.", "my.csv, row 3: 2--4 is no width."),
        ("Give both --catch and --effort.", "Give both catch and effort."),
    ],
)  # fmt: skip
def test_a_message_on_a_screen_names_no_flag_or_file_of_ours(tmp_path, said, shown):
    assert wording.message(said.replace("HOME", str(tmp_path)), tmp_path) == shown


def test_records_of_a_southern_summer_get_a_remedy_that_the_screen_has(tmp_path):
    sheet = pd.DataFrame({"date": ["2023-01-14", "2023-01-20"], "gear": "fukui", "traps": 5, "count": 3})
    with pytest.raises(InputError) as refused:
        read_records(sheet, sheet)
    assert wording.message(refused.value, tmp_path).endswith("or the hemisphere under “Your season”.")


def test_one_answer_is_taken_back_and_the_others_stay(sample):
    path = sample.file("mapping.toml")
    answers.add(path, [("What is Ring?", Choice("a shrimp trap", {"gears": {"Ring": "shrimp"}}))])
    answers.add(path, [("Which order?", Choice("day first", {"date_order": {"*": "day-first"}}))])
    box, ring, _ = answers.given(path)
    assert (ring.question, box.question, box.label) == ("What is Ring?", "Gears: “box”", "fukui")
    answers.forget(path, ring.key)
    assert load_mapping(path).entries == {"gears": {"box": "fukui"}, "date_order": {"*": "day-first"}}


def test_each_longer_run_is_longer(sample):
    for step, usual in convergence.USUAL.items():
        assert usual.items() <= getattr(workflows, step).__wrapped__.__kwdefaults__.items()
    sample.change(fit={"draws": 10, "seed": 7})
    lengths = []
    for _ in range(3):
        convergence.lengthen(sample, "fit")
        lengths.append((fit := steps.arguments(sample, "fit"))["draws"] * fit["thin"])
    assert (lengths, fit["seed"]) == ([2000, 4000, 8000], 7)


def test_a_posterior_that_another_program_has_locked_is_read(root, tmp_path):
    fcntl = pytest.importorskip("fcntl")
    with Path(shutil.copy(root / "tests/samples/posterior-v2.nc", tmp_path)).open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert len(load_posterior(file.name))


def test_a_fault_of_ours_is_a_sentence_with_its_traceback_in_a_file(tmp_path):
    message = str(work.as_message(KeyError("inner detail"), tmp_path))
    assert "inner detail" not in message
    assert "inner detail" in (tmp_path / "error.log").read_text()


def test_time_left_ignores_the_wait_for_compiling_and_starts_again_with_each_task():
    pace = jobs.TimeLeft()
    for now, done in ((0, 0), (60, 10)):
        pace.hear(Progress("Sampling", done, 100), now)
    assert pace.seconds_left(60) is None
    pace.hear(Progress("Sampling", 40, 100), 75)
    assert pace.seconds_left(80) == 25
    pace.hear(Progress("Checking", 50, 100), 81)
    assert pace.seconds_left(81) is None


def test_a_workbook_s_tab_is_named_in_words(tmp_path):
    assert wording.message("sheets/bay.xlsx#Crabs has trap #4.", tmp_path) == "bay.xlsx, tab Crabs has trap #4."


@pytest.mark.parametrize(("days", "said"), [(2.5, "a whole number"), (-1, "at least 0")])
def test_a_refused_figure_is_explained_without_a_programmer_s_words(days, said):
    with pytest.raises(InputError) as refused:
        load_scenario("drayton-field").replace(crew={"minimum_days": days})
    assert said in str(programme._beside_its_field(str(refused.value), Form()))
