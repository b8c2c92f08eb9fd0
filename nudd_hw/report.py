"""One offline HTML file, made of sections that other modules supply."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING

from nudd_hw.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """Shown in this order: paragraphs, the table, the figures. All text is escaped."""

    title: str
    paragraphs: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    figures: Sequence[tuple[str, "Figure"]] = ()  # (caption, figure)


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    """A PNG, SVG or PDF with no date or random id in it, so that the same inputs give the same bytes."""
    import matplotlib

    undated: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "nudd"}):
        figure.savefig(stream, format=kind, dpi=130, metadata=undated.get(kind, {"Software": None}))
    return stream.getvalue()


def _data_uri(figure: "Figure") -> str:
    return "data:image/png;base64," + base64.b64encode(figure_bytes(figure, "png")).decode()


def _render(name: str, **values: object) -> str:
    import jinja2

    templates = {
        template: files("nudd_hw").joinpath(template).read_text(encoding="utf-8")
        for template in ("report.html", "section.html")
    }
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(templates), autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["data_uri"] = _data_uri
    return environment.get_template(name).render(**values)


def section_html(section: Section) -> str:
    """A section alone, as a notebook shows it."""
    return _render("section.html", section=section)


def report_html(title: str, sections: Iterable[Section], warnings: Iterable[str] = (), answer: str = "") -> str:
    """`answer` is the result in a sentence or two, which stands above all else."""
    unique = list(dict.fromkeys(warnings))
    return _render("report.html", title=title, sections=list(sections), warnings=unique, answer=answer, version=VERSION)
