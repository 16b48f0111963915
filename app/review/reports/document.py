"""A review as plain content. The window, the HTML file and the PDF each lay it out in their own way."""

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
    mark: Mark
    title: str
    text: str


class Plot(NamedTuple):
    title: str
    how_to_read: str
    png: bytes
    wide: bool

    @classmethod
    def of(cls, title: str, how_to_read: str, figure: Figure) -> "Plot":
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # `write_report` says so in its own words
            figure.savefig(image, format="png", dpi=_DPI)
        return cls(title, how_to_read, image.getvalue(), figure.get_figwidth() > 7)


@dataclass
class Section:
    heading: str
    facts: list[Fact] = field(default_factory=list)
    text: str = ""
    table: list[list[str]] = field(default_factory=list)  # the first row is the header
    plots: list[Plot] = field(default_factory=list)


@dataclass
class Document:
    title: str
    subtitle: str
    banner: str
    front: list[Section]  # what the first page holds, which stands alone
    rest: list[Section]

    def text(self) -> str:
        """All of its words, in no particular form."""
        parts = [self.title, self.subtitle, self.banner]
        for section in (*self.front, *self.rest):
            parts += [section.heading, section.text, *(fact.title + fact.text for fact in section.facts)]
            parts += [cell for row in section.table for cell in row]
            parts += [plot.title + plot.how_to_read for plot in section.plots]
        return " ".join(parts)
