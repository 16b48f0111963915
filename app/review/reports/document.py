"""The content of a report, without layout. The window, the HTML file and the PDF each lay it out their own way."""

import io
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.figure import Figure

from app.review.verdict.wording import Mark

SIGNS: dict[Mark, str] = {"good": "✓", "caution": "!", "bad": "✗", "plain": "·"}
DISCLAIMER = "Rolandic is research software, not a medical device. Do not base a diagnosis or treatment on this report."
_DPI = 150


class Fact(NamedTuple):
    """One statement of a report: a short title, its text, and a mark that says whether it is good or bad news."""

    mark: Mark
    title: str
    text: str


class Plot(NamedTuple):
    """A figure as a PNG image, with its title and a caption on how to read it."""

    title: str
    how_to_read: str
    png: bytes
    wide: bool  # the plot takes the whole width of the page, and not half

    @classmethod
    def of(cls, title: str, how_to_read: str, figure: Figure) -> "Plot":
        """Render a Matplotlib figure as a plot for a report."""
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # `write_report` says so in its own words
            figure.savefig(image, format="png", dpi=_DPI)
        return cls(title, how_to_read, image.getvalue(), figure.get_figwidth() > 7)


@dataclass
class Section:
    """One part of a report: a heading, and any of statements, text, a table and plots."""

    heading: str
    facts: list[Fact] = field(default_factory=list)
    text: str = ""
    table: list[list[str]] = field(default_factory=list)  # the first row is the header
    plots: list[Plot] = field(default_factory=list)


@dataclass
class Document:
    """A whole report, on one session or on a subject's progress."""

    title: str
    subtitle: str
    banner: str  # a warning at the top, such as that the data are simulated; may be empty
    front: list[Section]  # the sections of the first page, which can be read without the rest
    rest: list[Section]

    def text(self) -> str:
        """Return all the words of the document as one string, without layout."""
        parts = [self.title, self.subtitle, self.banner]
        for section in (*self.front, *self.rest):
            parts += [section.heading, section.text, *(fact.title + fact.text for fact in section.facts)]
            parts += [cell for row in section.table for cell in row]
            parts += [plot.title + plot.how_to_read for plot in section.plots]
        return " ".join(parts)
