"""Write a document as one self-contained HTML file, or as a PDF. Neither needs a display."""

import base64
import io
import logging
import unicodedata
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from fpdf import FPDF, FontFace

from app.errors import AppError
from app.review.reports import fonts
from app.review.reports.document import DISCLAIMER, SIGNS, Document, Fact, Plot, Section
from app.sessions.files import replacing

_COLOURS = {"good": "#17805a", "caution": "#a86a00", "bad": "#bb3a26", "plain": "#55616e"}
_INK, _MUTED = "#1c2733", "#55616e"
_LINE_MM = 4.6

logging.getLogger("fpdf").addHandler(logging.NullHandler())


def check_report_name(path: Path) -> None:
    """Raise `AppError` unless the path ends in .html, .htm or .pdf."""
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise AppError(f"A report is written as .html or .pdf, and {path.name} is neither.")


def write_report(document: Document, path: Path) -> list[str]:
    """Write a document as HTML or PDF, as the path's suffix says. Return warnings about missing fonts."""
    check_report_name(path)
    pdf = _Pdf(document) if path.suffix.lower() == ".pdf" else None
    content = pdf.content() if pdf else as_html(document).encode(errors="replace")
    with replacing(path) as file:
        file.write(content)
    if pdf and pdf.missing:
        return [
            f"No font on this computer has the letters {pdf.missing[:20]}, so the PDF gives their Unicode numbers. "
            "Install a font for that script, or save the report as a web page."
        ]
    return []


def as_html(document: Document) -> str:
    """Return a document as one HTML page, with its images embedded."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string((files("resources") / "templates" / "report.html").read_text(encoding="utf-8"))
    return template.render(document=document, signs=SIGNS, disclaimer=DISCLAIMER)


def _needs_shaping(letter: str) -> bool:
    """Return whether a character is written right to left, or is a mark that combines with another character."""
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter).startswith("M")


class _Pdf(FPDF):
    """The layout of a document on A4 pages. Lengths are in millimetres."""

    def __init__(self, document: Document) -> None:
        super().__init__(format="A4")
        self._document = document
        self.add_font("sans", "", fonts.REGULAR)
        self.add_font("sans", "B", fonts.BOLD)
        text = document.text()
        paths, self.missing = fonts.fallbacks(text)
        for number, path in enumerate(paths):
            self.add_font(f"fallback{number}", "", path)
        self.set_fallback_fonts([f"fallback{number}" for number in range(len(paths))], exact_match=False)
        self._numbered = {ord(letter): f"[U+{ord(letter):04X}]" for letter in self.missing}
        # Shaping joins and orders the letters of scripts such as Arabic. It is slow, so only such text gets it.
        self.set_text_shaping(any(_needs_shaping(letter) for letter in set(text)))
        self.set_margins(16, 14)
        self.set_auto_page_break(True, 18)
        self.set_title(document.title)

    def content(self) -> bytes:
        """Lay out the whole document, and return the bytes of the PDF file."""
        document = self._document
        self.add_page()
        self._write_text(document.title, 16, bold=True, height=8)
        self._write_text(document.subtitle, 9.5, _MUTED)
        if document.banner:
            self._write_text(document.banner, 10, _COLOURS["caution"], bold=True, height=7)
        for section in document.front:
            self._section(section)
        if document.rest:
            self.add_page()
        for section in document.rest:
            self._section(section)
        return bytes(self.output())

    def footer(self) -> None:
        """Write the page number and the disclaimer. fpdf2 calls this for every page."""
        self.set_y(-14)
        simulated = " Simulated data." if "simulated" in self._document.banner.lower() else ""
        self._write_text(
            f"{self._document.title}, page {self.page_no()}.{simulated}\n{DISCLAIMER}", 7, _MUTED, height=3.4
        )

    def _write_text(
        self,
        text: str,
        size: float,
        colour: str = _INK,
        *,
        bold: bool = False,
        width: float = 0,
        height: float = _LINE_MM,
    ) -> None:
        """Write a paragraph at the current position. `size` is in points, and a `width` of 0 reaches the margin."""
        self.set_font("sans", "B" if bold else "", size)
        self.set_text_color(colour)
        self.multi_cell(width, height, text.translate(self._numbered), align="L", new_x="LEFT", new_y="NEXT")

    def _render_styled_text_line(self, *arguments: Any, **options: Any) -> Any:
        """Render a line of text, and then restore the font.

        fpdf2 2.9 loses track of the font after a line in a fallback font, and prints the next line with wrong glyphs.
        """
        font, style = self.current_font, self.font_style
        self.current_font_is_set_on_page = False
        try:
            return super()._render_styled_text_line(*arguments, **options)
        finally:
            self.current_font, self.font_style, self.current_font_is_set_on_page = font, style, False

    def _ensure_room(self, height_mm: float) -> None:
        """Begin a new page unless this height still fits on the current page."""
        if self.will_page_break(height_mm):
            self.add_page()

    def _section(self, section: Section) -> None:
        only_plots = section.plots and not (section.facts or section.text or section.table)
        self._ensure_room(12 + (self._plot_height(section.plots[0]) if only_plots else 20))
        self.ln(3)
        self._write_text(section.heading, 12, bold=True, height=7)
        for fact in section.facts:
            self._fact(fact)
        if section.text:
            self._write_text(section.text, 9.5)
        if section.table:
            self._table(section.table)
        waiting = list(section.plots)
        while waiting:
            count = 1 if any(plot.wide for plot in waiting[:2]) else 2
            self._plots(waiting[:count])
            del waiting[:count]

    def _fact(self, fact: Fact) -> None:
        self._ensure_room(3 * _LINE_MM)
        top = self.y
        page = self.page
        self._write_text(f"{SIGNS[fact.mark]} {fact.title}", 9.5, _COLOURS[fact.mark], bold=True, width=40)
        bottom = self.y
        self.set_xy(self.l_margin + 40, top)
        self._write_text(fact.text, 9.5)
        self.set_xy(self.l_margin, (max(bottom, self.y) if self.page == page else self.y) + 1)

    def _table(self, rows: list[list[str]]) -> None:
        self.set_font("sans", "", 8.5)
        self.set_text_color(_INK)
        self.set_draw_color("#c5ccd3")
        rows = [[cell.translate(self._numbered) for cell in row] for row in rows]
        widths = [min(44, max(map(len, column))) + 6 for column in zip(*rows, strict=True)]
        options = {"borders_layout": "HORIZONTAL_LINES", "text_align": "LEFT", "line_height": 5}
        with self.table(rows, col_widths=widths, headings_style=FontFace(emphasis="BOLD"), **options):
            pass
        self.ln(2)

    def _plot_height(self, plot: Plot) -> float:
        """Return the height of a plot in millimetres, with its title and caption.

        A PNG's width and height in pixels stand at bytes 16 and 20.
        """
        pixels_across, pixels_down = (int.from_bytes(plot.png[at : at + 4]) for at in (16, 20))
        return 17 + self._plot_width(plot) * pixels_down / pixels_across

    def _plot_width(self, plot: Plot) -> float:
        return self.epw if plot.wide else self.epw / 2 - 3

    def _plots(self, plots: list[Plot]) -> None:
        """Draw one or two plots side by side, each with its title and caption."""
        height = max(map(self._plot_height, plots))
        self._ensure_room(height)
        top = self.y
        for number, plot in enumerate(plots):
            left = self.l_margin + number * (self.epw / 2 + 3)
            width = self._plot_width(plot)
            self.set_xy(left, top)
            self._write_text(plot.title, 9.5, bold=True, width=width)
            self.image(io.BytesIO(plot.png), x=left, w=width, alt_text=plot.title)
            self.set_x(left)
            self._write_text(plot.how_to_read, 8, _MUTED, width=width, height=3.6)
        self.set_xy(self.l_margin, top + height)
