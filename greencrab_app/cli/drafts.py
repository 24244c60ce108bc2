"""When records raise questions, a command leaves a draft mapping where its results would have gone."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DRAFT = "mapping.draft.toml"


@contextmanager
def leaving_a_draft(out: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        from fitting.records import OpenQuestions
        from greencrab_env import InputError
        from greencrab_env.support.output import staged

        if not isinstance(error, OpenQuestions):
            raise
        try:
            with staged(out) as folder:
                (folder / DRAFT).write_text(error.draft, "utf-8", "backslashreplace")
        except InputError as unwritten:
            raise InputError(f"{error}\n\n{unwritten}") from None
        raise InputError(
            f"{error}\n\nOr choose among the answers in {out / DRAFT}, and give that to --mapping."
        ) from None
