"""Parse a text file as a table, whatever its encoding, delimiter and decimal mark.

The file is read in blocks, and only the wanted columns are kept.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.channels.units import declared_scale
from devices.errors import RecordingError
from devices.readers.text_encoding import GUESSED, GUESSED_WARNING, encoding_of
from devices.recording import check_limits
from devices.source import Floats

_DELIMITERS = "\t;,| "
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'\xa0\u202f ]*|[.,]\d+)([eE][-+−]?\d+)?")
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_SNIFFED_LINES = 200
_HEAD_LINES = 1000
_BLOCK_CELLS = 50_000

NumberedLine = tuple[int, str]  # a line's number in the file, and its text
Converter = Callable[[list[str]], NDArray[Any]]


def _lines(path: Path, encoding: str) -> Iterator[NumberedLine]:
    """Yield the file's lines with their numbers, without the lines that hold only blanks, delimiters and quotes."""
    with path.open(encoding=encoding, errors="replace") as file:
        lines = ((number, line.rstrip("\n\0\x1a")) for number, line in enumerate(file, 1))
        yield from (line for line in lines if line[1].strip(' \t;,|"\xa0'))


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _cells(line: str, delimiter: str) -> list[str]:
    """Split one line into cells. Each line is parsed alone, so that a stray quotation mark cannot swallow the rest."""
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(None if delimiter == " " else delimiter) or [""]


def _split(lines: Sequence[NumberedLine], delimiter: str) -> list[list[str]]:
    return [[cell.strip() for cell in _cells(line, delimiter)] for _, line in lines]


def _delimiter(lines: Sequence[NumberedLine]) -> str:
    """Return the delimiter that turns most cells into numbers. It is tried on the last lines, below any title."""

    def merit(delimiter: str) -> tuple[bool, float]:
        rows = _split(lines[-_SNIFFED_LINES:], delimiter)
        filled = [cell for row in rows for cell in row if cell]
        splits = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        share = sum(map(_is_number, filled)) / max(len(filled), 1)
        # A decimal comma also splits numbers into numbers, so a delimiter listed earlier wins if it is near.
        return splits and share > 0.3, share - 0.3 * _DELIMITERS.index(delimiter)

    return max(_DELIMITERS, key=merit)


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].lstrip().startswith(("%", "#")) and not _SPREADSHEET_ERROR.fullmatch(row[0].strip())


def _is_data(row: Sequence[str]) -> bool:
    """Return whether a row is no comment, and at least half of its filled cells are numbers."""
    filled = [cell for cell in row if cell.lower() not in _NO_VALUE]
    return bool(filled) and not _is_comment(row) and 2 * sum(map(_is_number, filled)) >= len(filled)


def _is_body(row: Sequence[str]) -> bool:
    """Return whether a row belongs to the table: it is no comment, or has numbers after its first cell."""
    return not _is_comment(row) or _is_data([cell.strip() for cell in row[1:]])


@dataclass(frozen=True)
class _Body:
    """Where a table's rows are in its file, and how to split them into cells."""

    path: Path
    encoding: str
    delimiter: str
    line_numbers: range
    most_rows: int
    fewest_cells: int


@dataclass(frozen=True)
class TextTable:
    """A table in a text file: its header, a sample of its rows, and the means to read whole columns."""

    name: str
    preamble: str  # the lines above the header
    header: list[str]  # empty if there is none
    width: int  # the number of columns that have a name or, in most rows, a value
    n_columns: int  # the number of all columns, including mostly empty ones after `width`
    sample: list[list[str]]  # the cells of the first and the last rows, from which the layout is guessed
    warnings: list[str]
    _body: _Body

    def named(self, pattern: str) -> list[int]:
        """Return the indices of the columns whose names begin with the regular expression `pattern`.

        Upper and lower case are alike. A space in a name also matches an underscore, or nothing.
        """
        spellings = ((name, name.replace(" ", "_"), name.replace(" ", "")) for name in self.header)
        return [column for column, own in enumerate(spellings) if any(re.match(pattern, s, re.IGNORECASE) for s in own)]

    def title(self, column: int) -> str:
        """Return a column's name, or an empty string if it has none."""
        return self.header[column] if column < len(self.header) else ""

    def sampled(self, column: int) -> list[str]:
        """Return a column's cells in the table's first and last rows (`sample`), without those that hold no value."""
        return [row[column] for row in self.sample if column < len(row) and row[column].lower() not in _NO_VALUE]

    def is_numeric(self, column: int) -> bool:
        """Return whether most of a column's first filled cells are numbers."""
        filled = self.sampled(column)[:_SNIFFED_LINES]
        return 2 * sum(map(_is_number, filled)) > len(filled)

    @cached_property
    def _decimal_comma(self) -> bool:
        cells = [cell for row in self.sample[:_SNIFFED_LINES] for cell in row if _is_number(cell)]
        return any("," in cell for cell in cells) and not any(cell.rfind(".") > cell.rfind(",") >= 0 for cell in cells)

    def number(self, cell: str) -> float:
        """Parse one cell as a number, with the table's decimal mark. An empty cell gives NaN.

        Raises ValueError for anything that is not clearly one number.
        """
        if cell.lower() in _NO_VALUE:
            return np.nan
        point, group = (",", ".") if self._decimal_comma else (".", ",")
        text = re.sub(r"['\xa0\u202f ]", "", cell).replace("−", "-")
        if group in text and not re.fullmatch(rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{point}\d*)?", text):
            if point in text or not self._decimal_comma:
                raise ValueError(cell)
            return float(text)  # a spreadsheet leaves the point in what it took for text
        return float(text.replace(group, "").replace(point, "."))

    def numbers(self, cells: list[str], refuse: Callable[[int], None] = lambda index: None) -> Floats:
        """Parse cells as an array of numbers, with NaN for each cell that is no number.

        `refuse` is called with the index of each such cell that is not empty, and may raise.
        """
        with suppress(ValueError):
            if not self._decimal_comma:
                return np.array([cell or "nan" for cell in cells], dtype=np.float64)
            if not any("." in cell for cell in cells):
                return np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=np.float64)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            try:
                values[index] = self.number(cell.strip())
            except ValueError:
                refuse(index)
        return values

    def read(
        self, signals: Sequence[int], others: Mapping[int, Converter]
    ) -> tuple[NDArray[np.float32], dict[int, NDArray[Any]]]:
        """Read the file, and return the columns in `signals` as (channels, samples), and the other wanted columns.

        `others` maps the index of each other wanted column to the function that converts its cells.
        """
        signal = np.empty((len(signals), self._body.most_rows), np.float32)
        count = 0
        parts: dict[int, list[NDArray[Any]]] = {column: [] for column in others}
        rows = self._rows()
        while block := list(islice(rows, 1 + _BLOCK_CELLS // self.n_columns)):
            with np.errstate(over="ignore"):
                for place, column in enumerate(signals):
                    cells = [row[column] for _, row in block]
                    refuse = partial(self._refuse, block, column)
                    signal[place, count : count + len(block)] = self.numbers(cells, refuse)
            for column, convert in others.items():
                parts[column].append(convert([row[column].strip() for _, row in block]))
            count += len(block)
        return signal[:, :count], {column: np.concatenate(parts.pop(column)) for column in others}

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        body = self._body
        for number, line in _lines(body.path, body.encoding):
            if number in body.line_numbers and _is_body(row := _cells(line, body.delimiter)):
                if len(row) < body.fewest_cells or any(map(str.strip, row[self.n_columns :])):
                    raise RecordingError(
                        f"{self.name}, line {number}: it has {len(row)} values where the other rows have "
                        f"{self.width}. Correct it, or delete the line."
                    )
                yield number, row + [""] * (self.n_columns - len(row))

    def _refuse(self, block: Sequence[tuple[int, list[str]]], column: int, index: int) -> None:
        """Raise the `RecordingError` that names the line and the column of a cell that is not a number."""
        number, row = block[index]
        title = f"“{self.title(column)}”" if self.title(column) else column + 1
        raise RecordingError(
            f"{self.name}, line {number}: {row[column].strip()[:40]!r} in column {title} is not a number. "
            "Correct it, or delete the line."
        )


def _filled_width(row: Sequence[str]) -> int:
    """Return the number of a row's cells, without the empty cells at its end."""
    return next((width for width in range(len(row), 0, -1) if row[width - 1]), 0)


def _header(above: list[list[str]], width: int) -> list[str]:
    """Return the columns' names, or an empty list if the table has no header.

    The header, and a row of units under it, are removed from `above`, the rows above the data. A unit is added to its
    column's name in brackets.
    """
    n_units = sum(cell == "-" or declared_scale(cell) is not None for cell in above[-1]) if above else 0
    units = [cell.strip("-") for cell in above.pop()] if n_units > width / 2 else []
    if not above or above[-1][0].startswith("%") or sum(map(bool, above[-1])) < max(min(2, width), width / 2):
        return []
    names = [" ".join(name.split()) for name in above.pop()]
    first_name = [] if names[0] == "#" else [names[0].lstrip("# ")]
    names = first_name + names[1 : _filled_width(names)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units + [""] * len(names), strict=False)]


def _first_row(rows: Sequence[list[str]], data: Sequence[int], width: int) -> int:
    """Return the index of the first row under the header.

    `data` has the indices of the rows of numbers, and `width` is the usual number of cells in those rows.
    """
    first = next(index for index in data if 2 * _filled_width(rows[index]) > width)
    if width > 2 and rows[first][: _filled_width(rows[first])] in (
        [str(n) for n in range(s, s + width)] for s in (0, 1)
    ):
        return first + 1  # channels that are named by their numbers
    # Rows that hold only an event may come before the first sample.
    full = (index for index in reversed(range(first)) if 2 * sum(map(bool, rows[index])) >= width)
    header = next(full, first)
    between = rows[header + 1 : first]
    return header + 1 if between and all(len(row) == len(rows[header]) for row in between) else first


def read_table(path: Path) -> TextTable:
    """Find the encoding, delimiter, header and width of a text file's table, from its first and last lines.

    The values are read later, by `TextTable.read`.
    """
    with path.open("rb") as file:
        encoding = encoding_of(iter(partial(file.read, 1 << 18), b""), path.name)
    warnings = [GUESSED_WARNING] if encoding == GUESSED else []
    every = _lines(path, encoding)
    lines = list(islice(every, _HEAD_LINES))
    tail = deque(enumerate(every, len(lines) + 1), _SNIFFED_LINES)
    n_lines = tail[-1][0] if tail else len(lines)
    lines += [line for _, line in tail]
    delimiter = _delimiter(lines)
    rows = _split(lines, delimiter)
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if len(data) < 2:
        raise RecordingError(f"{path.name} holds no table of numbers, so there is no signal to read.")
    width = Counter(_filled_width(rows[index]) for index in data).most_common(1)[0][0]
    check_limits(path.name, width, 1.0)
    first = _first_row(rows, data, width)
    above = rows[:first]
    header = _header(above, width)
    if header and len(header) < width - 1:
        raise RecordingError(
            f"{path.name} has {len(header)} column names but {width} values a row. If its numbers have decimal "
            "commas, save it with semicolons or tabs between the columns."
        )
    body = [index for index in range(first, len(rows)) if _is_body(rows[index])]
    usual_cells = Counter(len(rows[index]) for index in body).most_common(1)[0][0]
    fewest = min(len(header) or width, usual_cells, width)
    last = rows[body[-1]]
    if len(last) < fewest or not (_is_data(last) or (header and len(last) == len(header) and last[0] and last[-1])):
        warnings.append(f"Line {lines[body.pop()][0]}, the last, is not a whole row and was left out.")
    if not body:
        raise RecordingError(f"{path.name} holds no table of numbers, so there is no signal to read.")
    return TextTable(
        name=path.name,
        preamble="\n".join(line for _, line in lines[: len(above)]),
        header=header,
        width=len(header) or width,
        n_columns=max(len(header), width, usual_cells),
        sample=[rows[index] for index in body],
        warnings=warnings,
        _body=_Body(path, encoding, delimiter, range(lines[first][0], lines[body[-1]][0] + 1), n_lines, fewest),
    )
