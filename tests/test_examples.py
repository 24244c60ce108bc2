"""The docs' Python blocks and the example scripts run as written."""

import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *titles):
    found = re.findall(r'^```python(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [code for title, code in found if title in titles]


def python(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("page", "titles"),
    [pytest.param(page, [""], id=page.name) for page in PAGES if blocks(page, "")]
    + [
        pytest.param(page, ["", "slow"], id=page.name, marks=pytest.mark.slow) for page in PAGES if blocks(page, "slow")
    ],
)
@pytest.mark.long
def test_a_page_s_examples_run(page, titles, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    code = re.sub(r"\.learn\([\d_]+", ".learn(1000", "\n".join(blocks(page, *titles)))  # No need to learn much.
    (tmp_path / "examples.py").write_text(code, "utf-8")
    python(tmp_path, "examples.py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_links_lead_somewhere_and_its_other_examples_compile(page):
    for code in blocks(page, "slow", "your files"):
        compile(code, page.name, "exec")
    for name, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)', page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.slow
def test_the_four_optimisers_agree_to_one_percent(tmp_path):
    printed = [
        python(tmp_path, ROOT / f"scripts/examples/optimise_{name}.py") for name in ("scipy", "optuna", "cma", "pymoo")
    ]
    losses = [float(text.split("loss")[-1]) for text in printed]
    assert max(losses) < 1.01 * min(losses)


@pytest.mark.slow
def test_the_covariate_example_recovers_its_effect(tmp_path):
    printed = python(tmp_path, ROOT / "scripts/examples/temperature.py", "100")
    low, high, truth = map(float, re.search(r"interval (\S+) to (\S+)\); the truth is (\S+)\.", printed).groups())
    # Half as wide again as the 90% interval is missed about once in a hundred.
    assert low > 0 and abs(truth - (low + high) / 2) < 0.75 * (high - low)
    assert re.search(r"caught [1-9]", printed)


@pytest.mark.long
def test_the_other_example_scripts_run(tmp_path):
    assert "shrimp only" in python(tmp_path, ROOT / "scripts/examples/compare_efforts.py")


@pytest.mark.slow
def test_the_network_trained_in_jax_beats_the_best_constant(tmp_path):
    *_, difference, error = python(tmp_path, ROOT / "scripts/examples/train_in_jax.py", "60").split()
    assert float(difference) < -3 * float(error)


@pytest.mark.parametrize("name", ["environment", "experiments", "first-agent", "policies", "sweeps"])
def test_a_researcher_s_examples_are_short_and_use_exported_names(name):
    (page,) = (page for page in PAGES if page.stem == name)
    exported = re.findall(r"^::: (\S+)", next(ROOT.glob("docs/**/api.md")).read_text("utf-8"), re.MULTILINE)
    for code in blocks(page, "", "slow", "your files", "agent.py"):
        assert code.count("\n") <= 25
        assert not re.search(r"\._\w", code)
        imports = re.findall(r"^from ((?:greencrab_\w+|policies|fitting)\S*) import (.*)", code, re.MULTILINE)
        for module, names in [*imports, *re.findall(r"(?<!from )\b(policies|functional)\.(\w+)", code)]:
            module = module.replace("functional", "greencrab_env.functional")
            assert module in exported
            assert all(
                one in import_module(module).__all__ or f"{module}.{one}" in exported for one in names.split(", ")
            )


def test_the_training_function_for_a_sweep_runs(tmp_path):
    (code,), names = blocks(next(ROOT.glob("docs/**/sweeps.md")), "agent.py"), {}
    exec(code, names)
    assert names["train"]("drayton", 0, tmp_path, steps=1).num_timesteps
    assert (tmp_path / "model.zip").exists()
