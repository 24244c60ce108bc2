"""Make the project that the app's "Try Drayton Harbor" opens, and the README's figure of its plan.

`python scripts/bundle/drayton_project.py`

Run it again whenever the scenario `drayton-field`, its posterior, the planner or their pages change.
"""

import shutil
import zipfile
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from greencrab_app import workflows
from greencrab_app.web import examples, programmes, projects, work
from greencrab_env.support.progress import listening, terminal

LEFT_OUT = ("*.png", "episodes.csv")
"""No screen shows these, and they are most of the size."""
FIGURE = Path(__file__).resolve().parents[2] / "docs/images/plan.png"


def main() -> None:
    with TemporaryDirectory() as home:
        project = projects.create(Path(home), "Drayton Harbor", scenario="drayton-field")
        programmes.save(project, programmes.suggested(project))
        with chdir(project.folder), listening(terminal):
            workflows.summary("drayton-field", out="fit")
            work.perform("plan")
        shutil.copyfile(project.file("plan/overview.png"), FIGURE)
        with zipfile.ZipFile(examples.DRAYTON, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(project.folder.rglob("*")):
                if path.is_file() and not any(map(path.match, LEFT_OUT)):
                    archive.write(path, path.relative_to(project.folder))
    print(f"{examples.DRAYTON}: {examples.DRAYTON.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
