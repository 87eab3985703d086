"""Ranges and range rates in CSV: a time, a station, and either value or both."""

from dataclasses import replace

import numpy as np

from dragmodel.earth.state import FARTHEST, FASTEST
from dragmodel.errors import Diagnostic, FileError
from dragmodel.formats.detection import format_of
from dragmodel.formats.reading import METRES, Reading
from dragmodel.formats.table_times import TIME_COLUMNS, table_epochs
from dragmodel.formats.tables import STATE_COLUMNS
from dragmodel.textio.table import Table, find_header, read_table
from dragmodel.textio.text import Text
from dragmodel.tracking.session import Session
from dragmodel.units import Floats

_COLUMNS = {
    **TIME_COLUMNS,
    "station": ("station_name", "station_id", "site", "ground_station", "observer"),
    "satellite": ("object", "object_name", "target", "spacecraft"),
    "range": ("slant_range", "distance"),
    "range_rate": ("rangerate", "radial_velocity", "range_dot"),
}
_ABSENT = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


def is_tracking_table(text: Text) -> bool:
    """An orbit file may mention a range too. A table with coordinates is tracking only if they can be a station's."""
    found = find_header(text, _COLUMNS).found.keys()
    if not found & {"range", "range_rate"}:
        return False
    try:
        return format_of(text) == "CSV" and "station" in found and "x" not in find_header(text, STATE_COLUMNS).found
    except FileError:
        return True


def parse_tracking_table(reading: Reading) -> list[Session]:
    table = read_table(reading.text, _COLUMNS, required=[])
    epoch = table_epochs(reading, table)
    ranges, rates = (
        _values(reading, table, "range", 0.0, FARTHEST),
        _values(reading, table, "range_rate", -FASTEST, FASTEST),
    )
    reading.adopt(table.assumptions)
    used = {heading.title for heading in table.headings.values()}
    if table.cells.keys() & TIME_COLUMNS.keys() and (unused := [t for t in table.header.titles if t and t not in used]):
        reading.note(Diagnostic("ignored_columns", f"these columns were not used: {', '.join(unused)}", columns=unused))
    is_measured = np.isfinite(ranges) | np.isfinite(rates)
    if not is_measured.all():
        line = table.lines[np.argmin(is_measured)]
        count = int(np.sum(~is_measured))
        message = f"{count} rows hold no measurement; the first is on line {line}"
        reading.note(Diagnostic("skipped_rows", message, count=count, line=int(line)))
    rows: dict[tuple[str, str], list[int]] = {}
    stations, satellites = (table.cells.get(column, [""] * len(table)) for column in ("station", "satellite"))
    for row in np.flatnonzero(is_measured).tolist():
        if "station" in table and not stations[row]:
            raise reading.error(table.lines[row], "the station is empty")
        rows.setdefault((stations[row], satellites[row]), []).append(row)
    return [
        Session(_names(reading, station), _names(reading, satellite), epoch[own], ranges[own], rates[own])
        for (station, satellite), own in rows.items()
    ]


def _names(reading: Reading, cell: str) -> tuple[str, ...]:
    return (reading.name(cell),) if cell else ()


def _values(reading: Reading, table: Table, column: str, low: float, high: float) -> Floats:
    """In SI, with NaN for an empty cell."""
    values = np.full(len(table), np.nan)
    rows = [k for k, cell in enumerate(table.cells.get(column, [])) if cell.lower() not in _ABSENT]
    if rows:
        metres = METRES[reading.length_unit(table.header.line, table.unit(column) or "")]
        cells = {name: [own[k] for k in rows] for name, own in table.cells.items()}
        filled = replace(table, lines=[table.lines[k] for k in rows], cells=cells)
        values[rows] = filled.numbers(column, low / metres, high / metres) * metres
    return values
