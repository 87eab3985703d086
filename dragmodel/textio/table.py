"""CSV and its relatives, as people and spreadsheets save them."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragmodel.errors import Diagnostic
from dragmodel.textio.dates import fill_padded_fields
from dragmodel.textio.headings import UNIT_WORDS, Heading, is_units_row, matched, words
from dragmodel.textio.numbers import cut_number_notes, decimal_mark, numbers, with_decimal_point
from dragmodel.textio.text import COMMENT, Text, read_text
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Floats

MAX_TITLE_LINES = 200
MAX_HEADER_LENGTH = 20_000
_SEPARATORS = ",;\t| "
_SPACED_CELL = re.compile(r'"[^"]*"|\d\d? [A-Za-z]{3} \d{4}  ?\d\d?:\S+|\S+(?: +[(\[][^ ()\[\]]*[)\]])?')
_CLOCK = re.compile(r"\d{1,2}:\d\d")


class Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    found: dict[str, list[Heading]]


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as text. `lines` holds each row's line number."""

    text: Text
    header: Header = field(repr=False)
    headings: dict[str, Heading]
    lines: list[int] = field(repr=False)
    cells: dict[str, list[str]] = field(repr=False)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, keep: Iterable[bool]) -> Table:
        """The rows for which `keep` is true."""
        mask = list(keep)
        cells = {column: list(itertools.compress(values, mask)) for column, values in self.cells.items()}
        return replace(self, lines=list(itertools.compress(self.lines, mask)), cells=cells)

    @property
    def unused_titles(self) -> list[str]:
        """The headings of the other columns."""
        used = {heading.place for heading in self.headings.values()}
        return [title for place, title in enumerate(self.header.titles) if title and place not in used]

    def read_unused_columns(self) -> list[tuple[str, list[str]]]:
        """Parse the file again, and return the title and the cells in these rows of each other column."""
        used = {heading.place for heading in self.headings.values()}
        columns: dict[int, list[str]] = {index: [] for index in range(len(self.header.titles)) if index not in used}
        lines = set(self.lines)
        for number, row in _rows(self.text, self.header) if columns else ():
            if number in lines:
                for index, cells in columns.items():
                    cells.append(row[index])
        return [(self.header.titles[index], cells) for index, cells in columns.items()]

    def unit(self, column: str) -> str | None:
        """The unit that the heading names: m, km, dm, cm, mm, ft (each also per second), deg or rad."""
        return min((UNIT_WORDS[word] for word in self.headings[column].qualifiers if word in UNIT_WORDS), default=None)

    def numerals(self, column: str) -> list[str]:
        """The cells with a decimal point and no thousands separators."""
        cells = self.cells[column]
        if self._decimal_mark != "," and not re.search(r"[, '\u2019]", "".join(cells)):
            return cells
        for line, cell in zip(self.lines, cells, strict=True):
            if self._decimal_mark is None and "," in cell:
                raise self.text.error(line, f"the comma in {cell!r:.40} may mark decimals or thousands: use a point")
        return [with_decimal_point(cell, self._decimal_mark or ".") for cell in cells]

    def numbers(self, column: str, low: float = -math.inf, high: float = math.inf) -> Floats:
        """The column as finite numbers from `low` to `high`."""
        title = self.headings[column].title
        values = numbers(self.text, self.lines, self.numerals(column), title)
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            message = f"{title} = {values[row]:.10g} is outside the valid range, {low:.10g} to {high:.10g}"
            raise self.text.error(self.lines[row], message)
        return values

    @property
    def assumptions(self) -> list[Diagnostic]:
        """A note if the last value looks cut short."""
        last = [self.cells[name] for name, head in self.headings.items() if head.place == len(self.header.titles) - 1]
        return cut_number_notes(self.text, last[0][-1], last[0][:-1]) if last else []

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = [cell for column in self.cells.values() for cell in column if cell[:1] in "+-.,0123456789"]
        if not any("," in cell for cell in cells):
            return "."
        return decimal_mark(cells) or ("," if self.header.separator == ";" else None)


def find_header(text: Text, columns: Mapping[str, Sequence[str]]) -> Header:
    """The line near the top, and the separator, that show the most of the `columns`."""
    best, best_score = Header(1, ",", [], {}), (0, False)
    filled = ((number, line) for number, line in enumerate(text.lines, 1) if line.strip())
    for number, line in itertools.islice(filled, MAX_TITLE_LINES):
        if len(line) > MAX_HEADER_LENGTH or (best.found and line.lstrip(' "')[:1].isdigit()):
            break
        for separator in _SEPARATORS:
            try:
                titles = _split(line.lstrip("#% "), separator)
            except csv.Error:
                continue
            found = matched(titles, columns)
            score = (len(found), not COMMENT.match(line))
            if len(found) >= min(2, len(columns)) and score > best_score:
                while not titles[-1]:
                    titles.pop()
                best, best_score = Header(number, separator, titles, found), score
    return best


def read_table(
    source: FilePath | Text,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str] | None = None,
    encoding: str | None = None,
) -> Table:
    """Read the `columns`, each given as its name and the other names it goes by; all are `required` by default.

    Names match whatever their case and punctuation, and with or without a unit: "alt" finds "Alt (km)" and "alt_km".
    """
    text = read_text(source, encoding)
    header = find_header(text, columns)
    needed = list(columns if required is None else required)
    if not header.found:
        raise text.error(None, f"there is no header line that names the columns {', '.join(needed or columns)}")
    if missing := [column for column in needed if column not in header.found]:
        raise text.error(header.line, f"there is no column {', '.join(missing)} among {', '.join(header.titles)}")
    for column, (first, *others) in header.found.items():
        if others:
            raise text.error(header.line, f"both {first.title!r} and {others[0].title!r} give {column}: keep one")
    headings = {column: found[0] for column, found in header.found.items()}
    lines: list[int] = []
    cells: dict[str, list[str]] = {column: [] for column in headings}
    for number, row in _rows(text, header):
        if not lines and is_units_row(row):
            headings = {
                column: head._replace(qualifiers=head.qualifiers | set(words(row[head.place])))
                for column, head in headings.items()
            }
            continue
        lines.append(number)
        for column, heading in headings.items():
            cells[column].append(row[heading.place])
    if not lines:
        raise text.error(header.line, "there are no rows below the header")
    return Table(text, header, headings, lines, cells)


def _rows(text: Text, header: Header) -> Iterator[tuple[int, list[str]]]:
    width = len(header.titles)
    for number, row in _records(text, header):
        if not any(row) or row[:width] == header.titles:
            continue
        if header.separator in " \t" and (date_cells := len(row) - width) in (1, 3):  # 2024-05-11, or 11 May 2024
            for clock in [i for i in range(date_cells, len(row)) if _CLOCK.match(row[i])][:1]:
                row[clock - date_cells : clock + 1] = [" ".join(row[clock - date_cells : clock + 1])]
            if len(row) == width + 1 and header.titles[0] == "GPST" and row[0].isdigit():  # RTKLIB's week and seconds
                row[:2] = [" ".join(row[:2])]
        if len(row) < width or any(row[width:]):
            hint = "the line may be cut short" if len(row) < width else "a decimal comma needs quotes or semicolons"
            raise text.error(number, f"there are {len(row)} values for the {width} columns of the header; {hint}")
        yield number, row


def _records(text: Text, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The cells of each record, with the line on which it ends; a quoted cell may span lines."""
    body = ("" if COMMENT.match(line) else line for line in text.lines[header.line :])
    if header.separator == " ":
        yield from enumerate((_split(line, " ") for line in body), header.line + 1)
        return
    ended = (line.rstrip(" ") + "\n" for line in body)
    reader = csv.reader(ended, delimiter=header.separator, skipinitialspace=True)
    try:
        for row in reader:
            if row and row[-1].endswith("\n") and header.line + reader.line_num == len(text.lines):
                raise csv.Error("a quotation mark is never closed")
            yield header.line + reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise text.error(header.line + reader.line_num, f"this is not valid CSV: {error}") from None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(fill_padded_fields(line))]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
