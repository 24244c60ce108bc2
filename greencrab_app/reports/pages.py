"""Self-contained HTML pages: templates extend `page.html`, and figures travel inside the page."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from greencrab_app import __version__
from greencrab_app.reports.figures.style import svg_bytes


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + b64encode(svg_bytes(figure)).decode()


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value. `figure | embedded` gives an image's `src`."""
    pages = Environment(
        loader=PackageLoader("greencrab_app.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["embedded"] = _embedded
    return pages.get_template(template).render(version=__version__, **values)
