import threading
import webbrowser
from pathlib import Path
from typing import Annotated

from platformdirs import user_documents_path
from typer import Argument, Option

from greencrab_app.cli.console import say


def open_app(
    folder: Annotated[
        Path | None,
        Argument(metavar="[FOLDER]", help="Holds your projects, or is one. By default Documents/greencrab-projects."),
    ] = None,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="By default any free one.", show_default=False)
    ] = 0,
    browser: Annotated[bool, Option(help="Open the app in your browser.")] = True,
) -> None:
    """From a spreadsheet to a plan, in your browser. Nothing leaves this computer."""
    from greencrab_env.support.errors import require_extra

    require_extra("app", "shiny", "nh3")
    from greencrab_app.web.server import serve

    folder = folder or user_documents_path() / "greencrab-projects"

    def ready(address: str) -> None:
        say(f"greencrab is running, with your projects in {folder}. Open this address:\n{address}")
        say("Leave this window open while you work. Press Ctrl+C here to stop.")
        if browser:  # Opening some browsers does not return until they close.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(folder, port, ready)
