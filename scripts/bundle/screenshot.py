"""Make the README's picture of the app, with the `chromium` on PATH: `python scripts/bundle/screenshot.py`."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[2] / "docs/images/app.png"

if __name__ == "__main__":
    with TemporaryDirectory() as home, sync_playwright() as playwright:
        command = [sys.executable, "-m", "greencrab_app", "app", home, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
            try:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1180, "height": 760})
                page.goto(next(line for line in app.stdout if line.startswith("http://")).strip())
                page.get_by_role("button", name="Try Drayton Harbor").click()
                page.get_by_role("link", name="Print for the crew").wait_for()
                page.screenshot(path=PICTURE)
            finally:
                app.terminate()
