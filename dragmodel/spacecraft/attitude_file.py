"""Reading a table of quaternions."""

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, FileError
from dragmodel.formats.labels import frame_named
from dragmodel.formats.reading import Reading
from dragmodel.formats.table_times import TIME_COLUMNS, stated_above, table_epochs
from dragmodel.textio.headings import FRAME_WORDS
from dragmodel.textio.table import Table, read_table
from dragmodel.textio.text import Text
from dragmodel.units import Floats

UNIT_TOLERANCE = 0.01
"""A quaternion this near to unit length was rounded; one further off is a mistake."""
_PARTS = {"qw": ("w", "q0", "q4", "qc", "qs"), "qx": ("q1", "x"), "qy": ("q2", "y"), "qz": ("q3", "z")}


def read_quaternions(
    text: Text, time_scale: str | None, date_order: str | None
) -> tuple[Epoch, Floats, tuple[Diagnostic, ...]]:
    """The times in order, the quaternions with the scalar first, and what was assumed. A repeated row counts once."""
    reading = Reading(text, {"time_scale": time_scale, "date_order": date_order})
    table = read_table(text, TIME_COLUMNS | _PARTS | {"frame": ("ref_frame",)}, required=list(_PARTS))
    _check_frame(table)
    epoch = _read_epochs(reading, table)
    quaternions = np.stack([table.numbers(part, -2.0, 2.0) for part in _PARTS], axis=1)
    lengths = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > UNIT_TOLERANCE)[:1]:
        message = f"the quaternion has the length {lengths[row]:.6g}, but it must be 1 to within {UNIT_TOLERANCE}"
        raise reading.error(table.lines[row], message)
    times, kept, place = np.unique(epoch.tai_ns, return_index=True, return_inverse=True)
    for row in np.flatnonzero((quaternions != quaternions[kept[place]]).any(axis=1))[:1]:
        message = f"line {table.lines[kept[place[row]]]} gives another quaternion for the same time"
        raise reading.error(table.lines[row], message)
    if len(times) < 2:
        raise reading.error(table.lines[0], "an attitude table needs at least 2 times")
    return Epoch(times), quaternions[kept], (*reading.notes, *table.assumptions)


def _read_epochs(reading: Reading, table: Table) -> Epoch:
    """Read the times. The errors of `table_epochs` for elapsed times name an option that an attitude table lacks."""
    try:
        return table_epochs(reading, table)
    except FileError:
        # With any origin, this raises only if the error has another cause.
        table_epochs(Reading(reading.text, {**reading.options, "epoch": "2000-01-01"}), table)
    message = (
        "the times are plain numbers, but an attitude table needs dates such as 2024-05-11T03:00:00, "
        "or a column named mjd, jd or unix"
    )
    raise reading.error(table.lines[0], message)


def _check_frame(table: Table) -> None:
    labels = {stated_above(table, "frame"), *table.cells.get("frame", [])}
    labels.update(*(heading.qualifiers & FRAME_WORDS for heading in table.headings.values()))
    for label in sorted(labels - {""}):
        if frame_named(label) not in ("GCRF", "EME2000") and label.lower() != "eci":
            message = f"the frame is {label!r:.40}, but the quaternions must turn the body's axes into the GCRF"
            raise table.text.error(table.header.line, message)
