"""The rows of a table that were logged while the receiver had no fix."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dragmodel.earth.state import FARTHEST
from dragmodel.errors import Diagnostic
from dragmodel.formats.labels import squashed
from dragmodel.formats.reading import Reading
from dragmodel.formats.screening.stage import NO_FIX, left_out_note
from dragmodel.formats.screening.track import Mask
from dragmodel.formats.screening.validity_flags import find_flagged_rows
from dragmodel.formats.states import LOWEST
from dragmodel.textio.numbers import number
from dragmodel.textio.table import Table
from dragmodel.units import Floats

_BLANKS = {"", "NAN", "NA", "NULL", "NONE", "NOFIX", "INF"}

_LEAST_ROWS = 8
_FEW = 0.25


def rows_with_a_fix(reading: Reading, table: Table, place: Sequence[str], velocity: Sequence[str]) -> Table:
    """Without the rows that are flagged, or whose `place` is blank, zero or a filler such as 9999999.

    A few rows with no `velocity` go too. If there are many, it is the velocities that go.
    """
    values = _values(table, place)
    missing = np.asarray(np.isnan(values).any(axis=1))
    if place[0] == "x":
        missing |= ~values.any(axis=1)
    else:
        missing |= ~values[:, :2].any(axis=1) & (values[:, 2] <= 0)
    is_finite = np.isfinite(values).all(axis=1)
    if len(table) > 1:
        missing |= find_flagged_rows(reading, table, place, values, is_finite & ~missing)
    if place[0] == "x":
        is_complete = is_finite & ~missing
        missing[is_complete] = _are_fillers(values[is_complete])
    if missing.all():
        if len(table) == 1:
            return table  # whose fault is named in reading it
        raise reading.error(table.header.line, f"none of the {len(table)} rows has a fix")
    if velocity and len(table) > 1:
        speeds = _values(table, velocity)
        unknown = ~missing & (np.isnan(speeds).any(axis=1) | (~speeds.any(axis=1) & speeds[~missing].any()))
        if unknown.sum() > _FEW * (~missing).sum():
            message = f"{unknown.sum()} rows have no velocity, so all the velocities were left out"
            reading.note(Diagnostic("ignored_velocities", message, reason="incomplete", row_count=int(unknown.sum())))
            table = replace(table, cells={name: cells for name, cells in table.cells.items() if name not in velocity})
        else:
            missing |= unknown
    if missing.any():
        reading.note(left_out_note(NO_FIX, np.flatnonzero(missing), None, table.lines))
    return table.only(~missing) if missing.any() else table


def _values(table: Table, columns: Sequence[str]) -> Floats:
    """NaN for a blank. Infinite for other damage, which is refused with its line when the column is read."""
    cells = [table.numerals(column) for column in columns]
    try:
        values = np.array([np.fromiter(map(float, column), float) for column in cells]).T
        if not np.isinf(values).any():
            return np.clip(values, -1e100, 1e100)
    except ValueError:
        pass
    return np.array([list(map(_value, column)) for column in cells]).T


def _value(cell: str) -> float:
    try:
        return max(-1e100, min(number(cell, ""), 1e100))
    except ValueError:
        return math.nan if squashed(cell) in _BLANKS else math.inf


def _are_fillers(r: Floats) -> Mask:
    """Three equal components, or a distance that no orbit has, among positions in m or km that are an orbit's."""
    if len(r) < _LEAST_ROWS:
        return np.zeros(len(r), dtype=bool)
    fillers = np.ptp(r, axis=1) == 0
    distance = np.linalg.norm(r, axis=1)
    usual = np.median(distance[~fillers]) if not fillers.all() else 0.0
    metres = 1.0 if usual > LOWEST else 1e3
    return (
        fillers
        | (distance * metres < LOWEST) & (usual * metres > LOWEST)
        | (distance * metres > FARTHEST) & (usual * metres < FARTHEST)
    )
