"""The folders, the import rules and docs/architecture.md say the same thing."""

import re
import runpy
import tomllib
from collections import Counter

PACKAGES = ("greencrab_env", "fitting", "policies", "greencrab_app")


def test_the_page_lists_each_package_s_folders_in_the_order_of_its_import_rule(root):
    tree = re.search(r"```text\n(.*?)```", (root / "docs/architecture.md").read_text("utf-8"), re.DOTALL)[1]
    listed = {
        package: re.findall(r"^  (\w+)/", body, re.MULTILINE)
        for package, body in re.findall(r"^(\w+)/\n((?:  .*\n)+)", tree, re.MULTILINE)
    }
    contracts = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]["contracts"]
    rules = {rule["containers"][0]: rule["layers"][::-1] for rule in contracts if "containers" in rule}
    stages = re.findall(r"(\w+)/(?:,|$)", re.search(r"^  records/.*", tree, re.MULTILINE)[0])
    assert stages == [layer for layer in rules.pop("fitting.records") if (root / "fitting/records" / layer).is_dir()]
    assert listed.keys() == rules.keys()
    for package, folders in listed.items():
        assert set(folders) == {path.parent.name for path in (root / package).glob("*/__init__.py")}
        assert folders == [layer for layer in rules[package] if (root / package / layer).is_dir()]


def test_no_two_classes_have_one_name(root):
    files = [file for package in PACKAGES for file in (root / package).rglob("*.py")]
    names = Counter(name for file in files for name in re.findall(r"^class (\w+)", file.read_text("utf-8"), re.M))
    assert [name for name, uses in names.items() if uses > 1] == []


def test_the_manual_s_build_finds_an_argument_that_is_not_described(root):
    def trap(sets, soak):
        pass

    trap.__doc__ = "Trap.\n\nArgs:\n    sets: How many."
    assert runpy.run_path(root / "scripts/manual/docstrings.py")["undocumented"](trap) == ["soak"]
