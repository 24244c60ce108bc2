"""Hooks for the manual's build, which fails unless each exported function and class documents every argument."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe
from mkdocs.exceptions import PluginError

PACKAGES = ("greencrab_env", "greencrab_app", "fitting", "policies")


def exported(page: Path) -> Iterator[tuple[str, Any]]:
    """The functions and classes of the modules that a page lists."""
    for module in map(import_module, re.findall(r"^::: (\S+)", page.read_text("utf-8"), re.MULTILINE)):
        for name in module.__all__:
            thing = getattr(module, name)
            if (inspect.isfunction(thing) or inspect.isclass(thing)) and thing.__module__.startswith(PACKAGES):
                yield f"{module.__name__}.{name}", thing


def undocumented(thing: Any) -> list[str]:
    """Its arguments that have no line under `Args:` or `Attributes:`, nor a comment or docstring of their own."""
    try:
        arguments = [name for name in inspect.signature(thing).parameters if not name.startswith("_")]
    except ValueError:  # An exception that takes what Python's own do.
        return []
    sections = griffe.Docstring(inspect.getdoc(thing) or "").parse("google", warnings=False)
    listed = [section.value for section in sections if section.kind.value in ("parameters", "attributes")]
    described = {entry.name.lstrip("*") for entries in listed for entry in entries if entry.description}
    for base in getattr(thing, "__mro__", ()):
        if base.__module__.startswith(PACKAGES):
            fields = re.split(r"\n    (?=[\w@])", inspect.getsource(base))
            described |= {field.partition(":")[0] for field in fields if re.search(r'  # [^\n]|\n    """', field)}
    return [name for name in arguments if name not in described]


def on_pre_build(config: Any) -> None:
    gaps = {title: undocumented(thing) for title, thing in exported(Path(config["docs_dir"], "api.md"))}
    if lines := [f"  {title}: {', '.join(names)}" for title, names in gaps.items() if names]:
        raise PluginError("\n".join(["Describe these arguments, with shapes, units and defaults:", *lines]))


class Descriptions(griffe.Extension):
    """Those that reading the source for docstrings does not find."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        """The comment at the end of a field's line."""
        if not attr.docstring and (comment := attr.source.partition("  # ")[2]):
            attr.docstring = griffe.Docstring(comment)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """A workflow's `Args:`, which are made from its flags on import."""
        if func.docstring and any(str(decorator.value).startswith("workflow(") for decorator in func.decorators):
            func.docstring.value = getattr(import_module(func.module.path), func.name).__doc__
            for parameter in func.parameters:
                if str(kind := parameter.annotation).startswith("Annotated["):
                    parameter.annotation = kind.slice.elements[0]


if __name__ == "__main__":
    on_pre_build({"docs_dir": Path(__file__).parents[2] / "docs"})
