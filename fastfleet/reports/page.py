"""One self-contained HTML page."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._support.files import PathLike, write_text
from .._support.version import __version__
from .tables import TextTable

MOST_ROWS = 300


def render(
    draw: Callable[..., Any],
    *arguments: Any,
    kind: str = "png",
    size: tuple[float, float] = (6.6, 3.7),
) -> bytes:
    from matplotlib.figure import Figure

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    draw(figure.subplots(), *arguments)
    with warnings.catch_warnings(action="ignore"):  # Of letters that the font lacks.
        figure.savefig(image, format=kind, dpi=130)
    return image.getvalue()


@dataclass
class Section:
    heading: str
    text: str = ""
    figures: list[tuple[str, str]] = field(default_factory=list)
    table: TextTable | None = None

    def add_figure(self, caption: str, draw: Callable[..., Any], *arguments: Any) -> bytes:
        image = render(draw, *arguments)
        self.figures.append((caption, base64.b64encode(image).decode()))
        return image


def write_page(
    path: PathLike, title: str, findings: list[str], sections: list[Section], notes: list[str],
    facts: dict[str, str] | None = None,
) -> None:  # fmt: skip
    """`facts` are the settings that stand under the title."""
    from jinja2 import Template

    template = Template(Path(__file__).with_name("page.html").read_text("utf-8"), autoescape=True)
    shown = [section for section in sections if section.figures or section.table]
    html = template.render(
        title=title, findings=findings, sections=shown, notes=notes, version=__version__,
        most_rows=MOST_ROWS, facts=facts,
    )  # fmt: skip
    write_text(path, html)
