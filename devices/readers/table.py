"""A text file as a table, however it was saved: the one place that decodes text and reads numbers in it."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from devices.errors import RecordingError
from devices.recording import check_limits
from devices.source import Floats
from devices.units import declared_scale

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,| "
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'\xa0\u202f ]*|[.,]\d+)([eE][-+−]?\d+)?")
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_SNIFFED_LINES = 200


def decode(content: bytes, name: str) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding had to be guessed."""
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:400].count(0) > len(content[:400]) // 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text, warnings = content.decode(encoding), []
    except UnicodeDecodeError:
        text, warnings = content.decode("cp1252", "replace"), ["The file is not UTF-8, and was read as Windows-1252."]
    if "\0" in text.rstrip("\0"):
        raise RecordingError(f"{name} is not a text file.")
    return text.rstrip("\0\x1a"), warnings


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Each line by itself, so that a stray quotation mark cannot swallow the rest."""

    def cells(line: str) -> list[str]:
        if '"' in line:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return line.split(None if delimiter == " " else delimiter)

    return [[cell.strip() for cell in cells(line)] for line in lines]


def _delimiter(lines: Sequence[str]) -> str:
    """The one that turns most cells into numbers. It is tried on the last lines, below any title."""

    def merit(delimiter: str) -> tuple[bool, float]:
        rows = _split(lines[-_SNIFFED_LINES:], delimiter)
        filled = [cell for row in rows for cell in row if cell]
        splits = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        share = sum(map(_is_number, filled)) / max(len(filled), 1)
        # A decimal comma also splits numbers into numbers, so a delimiter listed earlier wins if it is near.
        return splits and share > 0.3, share - 0.3 * _DELIMITERS.index(delimiter)

    return max(_DELIMITERS, key=merit)


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith(("%", "#")) and not _SPREADSHEET_ERROR.fullmatch(row[0])


def _is_data(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell.lower() not in _NO_VALUE]
    return bool(filled) and not _is_comment(row) and 2 * sum(map(_is_number, filled)) >= len(filled)


@dataclass(frozen=True)
class Table:
    name: str
    preamble: str  # the lines above the header
    header: list[str]  # empty if there is none
    rows: list[list[str]]
    line_numbers: list[int]
    warnings: list[str]

    @property
    def width(self) -> int:
        return len(self.header) or len(self.rows[0])

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        filled = list(islice((cell for cell in self.texts(column) if cell.lower() not in _NO_VALUE), _SNIFFED_LINES))
        return 2 * sum(map(_is_number, filled)) > len(filled)

    @cached_property
    def _decimal_comma(self) -> bool:
        cells = [cell for row in self.rows[:_SNIFFED_LINES] for cell in row if _is_number(cell)]
        return any("," in cell for cell in cells) and not any(cell.rfind(".") > cell.rfind(",") >= 0 for cell in cells)

    def number(self, cell: str) -> float:
        """NaN for an empty cell. Raises ValueError for anything that is not clearly one number."""
        if cell.lower() in _NO_VALUE:
            return np.nan
        point, group = (",", ".") if self._decimal_comma else (".", ",")
        text = re.sub(r"['\xa0\u202f ]", "", cell).replace("−", "-")
        if group in text and not re.fullmatch(rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{point}\d*)?", text):
            if point in text or not self._decimal_comma:
                raise ValueError(cell)
            return float(text)  # a spreadsheet leaves the point in what it took for text
        return float(text.replace(group, "").replace(point, "."))

    def numbers(self, column: int, *, strict: bool = True) -> Floats:
        """Without `strict`, a cell that is no number gives NaN and not an error."""
        cells = self.texts(column)
        try:
            if not self._decimal_comma:
                return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            try:
                values[index] = self.number(cell)
            except ValueError as error:
                if strict:
                    title = f"“{self.header[column]}”" if self.header else column + 1
                    raise RecordingError(
                        f"{self.name}, line {self.line_numbers[index]}: {cell[:40]!r} in column {title} is not a "
                        "number. Correct it, or delete the line."
                    ) from error
        return values


def _used(row: Sequence[str]) -> int:
    """The width without empty cells at the end."""
    return next((width for width in range(len(row), 0, -1) if row[width - 1]), 0)


def _header(above: list[list[str]], width: int) -> list[str]:
    """Takes the header, and a row of units under it, off the rows above the data."""
    n_units = sum(cell == "-" or declared_scale(cell) is not None for cell in above[-1]) if above else 0
    units = [cell.strip("-") for cell in above.pop()] if n_units > width / 2 else []
    if not above or above[-1][0].startswith("%") or sum(map(bool, above[-1])) < max(min(2, width), width / 2):
        return []
    names = [" ".join(name.split()) for name in above.pop()]
    names = [names[0].lstrip("# "), *names[1 : _used(names)]] if names[0] != "#" else names[1 : _used(names)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units + [""] * len(names), strict=False)]


def read_table(path: Path) -> Table:
    text, warnings = decode(path.read_bytes(), path.name)
    numbered = [(n, line) for n, line in enumerate(re.split(r"\r+\n|\r|\n", text), 1) if line.strip(' \t;,|"\xa0')]
    lines = [line for _, line in numbered]
    rows = _split(lines, _delimiter(lines))
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if len(data) < 2:
        raise RecordingError(f"{path.name} holds no table of numbers, so there is no signal to read.")
    width = Counter(_used(rows[index]) for index in data).most_common(1)[0][0]
    check_limits(path.name, width, 1.0)
    first = next(index for index in data if 2 * _used(rows[index]) > width)
    counted = rows[first][: _used(rows[first])] in ([str(n) for n in range(start, start + width)] for start in (0, 1))
    first += counted and width > 2  # channels that are named by their numbers
    above = rows[:first]
    header = _header(above, width)
    body = [index for index in range(first, len(rows)) if not _is_comment(rows[index]) or _is_data(rows[index][1:])]
    least = min(len(header) or width, Counter(len(rows[index]) for index in body).most_common(1)[0][0], width)
    if len(rows[body[-1]]) < least or not _is_data(rows[body[-1]]):
        warnings.append(f"Line {numbered[body.pop()][0]}, the last, is not a whole row and was left out.")
    for index in body:
        if len(rows[index]) < least or _used(rows[index]) > max(len(header), width):
            raise RecordingError(
                f"{path.name}, line {numbered[index][0]}: it has {_used(rows[index])} values where the other rows "
                f"have {width}. Correct it, or delete the line."
            )
    if header and len(header) < width - 1:
        raise RecordingError(
            f"{path.name} has {len(header)} column names but {width} values a row. If its numbers have decimal "
            "commas, save it with semicolons or tabs between the columns."
        )
    kept = [rows[index] if header else rows[index][:width] for index in body]
    return Table(path.name, "\n".join(lines[: len(above)]), header, kept, [numbered[i][0] for i in body], warnings)
