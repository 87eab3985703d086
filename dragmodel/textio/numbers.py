"""Numbers as files spell them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from dragmodel.errors import Diagnostic
from dragmodel.textio.text import Text
from dragmodel.units import Floats

_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}


def number(cell: str, name: str) -> float:
    """A finite number, with Fortran's D exponent allowed. Raises a `ValueError` that the caller gives a line."""
    try:
        value = float(cell.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in cell:
        raise ValueError(f"{name} is {cell!r:.60}, which is not a number" if cell else f"{name} is empty")
    return value


def numbers(text: Text, lines: Sequence[int], cells: Sequence[str], name: str) -> Floats:
    """Finite numbers from cells, of which each of the `lines` holds equally many."""
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = number(cell, name)
        except ValueError as error:
            raise text.error(lines[i * len(lines) // len(cells)], str(error)) from None
    return values


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark, by the first number that shows it. None if each could also hold a thousands separator, as 1,234."""
    for cell in cells:
        place = max(cell.rfind("."), cell.rfind(","))
        if place >= 0 and cell[-1].isdigit() and ":" not in cell and not _MAY_BE_GROUPED.fullmatch(cell):
            mark = cell[place]
            if cell.count(mark) == 1:
                return mark
            if _GROUPED[other := ",."[mark == ","]].fullmatch(cell):
                return other
    return None


def with_decimal_point(cell: str, mark: str) -> str:
    """A number whose decimal mark is `mark`, respelled with a point and without thousands separators."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d{mark}+-]", "", cell)
    return cell.replace(",", ".") if mark == "," and "." not in cell else cell


def cut_number_notes(text: Text, last: str, others: Sequence[str] = ()) -> list[Diagnostic]:
    """A note if the file stops in the value `last` with no line end, unless `others` of its kind are as short."""
    if not last or not text.text.endswith(last):
        return []
    for measure in (lambda cell: len(cell.lstrip("+-")), lambda cell: len(re.sub(r"^[+-]?\d*", "", cell))):
        if all(measure(last) < measure(other) for other in others):
            message = f"{text.name} may be cut short: it stops at {last!r:.40} with no line end"
            return [Diagnostic("possibly_truncated", message, file=text.name, last_value=last[:40])]
    return []
