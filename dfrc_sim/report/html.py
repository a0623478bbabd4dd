"""A page as one HTML file that needs nothing else: no script, no font, no network."""

import gc
from base64 import b64encode
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from dfrc_sim import __version__
from dfrc_sim.report.page import Page, Plot
from dfrc_sim.report.style import LEVEL_COLOURS, png_bytes
from dfrc_sim.sim.files import drafted


def render_html(page: Page) -> str:
    """The whole document. Every string of the page is escaped."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(files("dfrc_sim.report").joinpath("page.html").read_text("utf-8"))
    return template.render(page=page, picture=_picture, colours=LEVEL_COLOURS, version=__version__)


def write_html(page: Page, path: Path) -> Path:
    """Write the page. If that fails, an earlier file at ``path`` stays as it was."""
    content = render_html(page).encode("utf-8", "replace")
    with drafted(path) as draft:
        draft.write_bytes(content)
    return path


def _picture(plot: Plot) -> str:
    content = png_bytes(plot.draw())
    gc.collect(1)  # a figure is full of cycles, and holds megabytes of pixels
    return b64encode(content).decode()
