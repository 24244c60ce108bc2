"""What `fit`, `summary` and `check` share: their options, a site's files, and the verdict on a fit."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from greencrab_app.cli.console import say, warn

Study = Annotated[bool, Option("--study", help="Use the study's data: from DIR, or else downloaded.")]
SizeAtAgeFiles = Annotated[list[Path] | None, Option(metavar="FILE", help="Crabs of known age.")]
RecaptureFiles = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A mark-recapture experiment at the site, a row per capture.")
]


class SiteFiles(NamedTuple):
    catch: list[Path] | None
    effort: list[Path] | None
    mapping: Path | None
    size_at_age: list[Path] | None
    mark_recapture: list[Path] | None

    def check(self, study: bool, folder: Path | None) -> None:
        """Refuse a mixture of the study's data and a site's."""
        from greencrab_env._support.errors import InputError

        if study and any(self):
            raise InputError("Give either --study or your own files, not both.")
        if folder and not study:
            raise InputError(f"{folder} follows no option. For the study's data, write --study {folder}.")
        if any(self) and not (self.catch and self.effort):
            raise InputError("Give both --catch FILE and --effort FILE.")

    def read(self) -> tuple[Any, list[Any]]:
        """The three datasets, None for any not given, and the readings that account for their rows."""
        from fitting.records import read_mark_recapture, read_records, read_size_at_age

        assert self.catch and self.effort
        records = read_records(self.catch, self.effort, self.mapping)
        ages = read_size_at_age(self.size_at_age, self.mapping) if self.size_at_age else None
        marks = read_mark_recapture(self.mark_recapture, self.mapping) if self.mark_recapture else None
        datasets = (records.removals, ages.data if ages else None, marks.data if marks else None)
        return datasets, [reading for reading in (records, ages, marks) if reading]


def show_verdict(posterior: Any, diagnostics: dict[str, Any]) -> None:
    """Say what was fitted, what it cannot tell and, last so that it is seen, whether it converged."""
    say(posterior.provenance.get("data", ""))
    for caution in posterior.provenance.get("cautions", ()):
        say(f"Caution: {caution}")
    if diagnostics["converged"]:
        say(
            "Converged: {chains} chains, {draws:,} draws, R-hat at most {max_r_hat:.3f}, "
            "bulk ESS at least {min_ess_bulk:,}, {divergences} divergent.".format(**diagnostics)
        )
        return
    warn("THIS FIT HAS NOT CONVERGED. Do not rely on it.")
    for problem in diagnostics["problems"]:
        warn(problem)
    warn("Fit again with more --warmup, --draws or --thin; for divergences, with --target-accept 0.97.")
