"""What the browser tests do on any screen."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from greencrab_app.web import projects

TECHNICAL = (
    r"(?<!\S)--[a-z]|\w\.(toml|json|nc|html|log)\b|left_out|(sheets|season)/|Error\b|Errno|Traceback|R-hat"
    r"|[Mm]apping (file|ignores|has)|scenario's file|effective draws"
)


def press(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


def see(page, text):
    """Wait for it, unless a failure comes first."""
    wanted = page.get_by_text(text).filter(visible=True).first
    expect(wanted.or_(page.locator(".fault, .error:not(:empty), h1:text('cannot be shown')")).first).to_be_visible()
    assert wanted.count(), page.inner_text("main")


def accessible(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    assert [(fault["id"], fault["nodes"][0]["html"]) for fault in serious] == []
    assert page.locator("main b:text-is('Bay'), img[src=x]").count() == 0
    plain(page)


def plain(page):
    """It names no flag, file of ours or exception, and fits a phone."""
    assert not (found := re.search(f".*({TECHNICAL}).*", page.inner_text("body"))), found[0]
    size = page.viewport_size
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.set_viewport_size(size)


def upload(page, *files):
    expect(page.locator("#upload")).to_be_enabled()
    page.set_input_files("#upload", files)


def visit(page, server, project, screen):
    page.goto(f"{server.origin}/?project={project.folder.name}&screen={screen}")


def shown(page, server):
    """The project on the screen. Other tests leave projects of the same name."""
    return projects.Project(server.home / re.search(r"project=([\w-]+)", page.url)[1])


def states(page):
    """Each step's mark, by its name."""
    links = page.locator(".steps li a").all()
    return {link.locator("span").nth(1).inner_text(): link.get_attribute("data-state") for link in links}
