"""Writing an SP3-d precise orbit."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.calendar import DAY_NS
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.leap_seconds import MJD_OF_DAY_ZERO
from dragmodel.errors import InputError, RangeError
from dragmodel.formats.annotations import format_annotations
from dragmodel.formats.output import ascii_text, in_order, write_text
from dragmodel.formats.sp3 import NO_VALUE
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import as_choice

_GPS_DAYS_AT_DAY_ZERO = 7300
_EPOCH_RESOLUTION_NS = 10
_EPOCH_TOLERANCE_NS = 400_000
_MAX_STEP_NS = 86400 * 10**9
_SP3_ID = re.compile(r"[A-Z]\d\d", re.ASCII)
_SP3_FIXED_LINES = [
    "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
    *["%i    0    0    0    0      0      0      0      0         0"] * 2,
]


def write_sp3(path: FilePath, ephemeris: Ephemeris, *, satellite: str | None = None, time_scale: str = "GPS") -> None:
    """Write an SP3-d precise orbit, in the ITRF, to 1 mm.

    Parameters
    ----------
    path : str or path
        With .gz at its end the file is packed. "-" is standard output.
    ephemeris : Ephemeris
        Each of its breaks is flagged as a manoeuvre. Its spacecraft and manoeuvres become comments, and so do the
        states of a regular run that are off its step, which SP3 does not allow as records.
    satellite : str, optional
        A code such as L47. By default it is the one that the orbit was read with, or L01.
    time_scale : {"GPS", "UTC", "TAI"}
        The time scale to write in.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> dm.write_sp3("orbit.sp3", dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris, satellite="L47")
    >>> dm.read_ephemeris("orbit.sp3").name
    'L47'
    """
    ordered, scale = in_order(ephemeris), as_choice(time_scale, ("GPS", "UTC", "TAI"), "time_scale")
    step, is_record = _select_records(ordered)
    arc = ordered[is_record]
    annotations = format_annotations(arc, is_ccsds=False, omitted_states=None if arc.v is None else ordered[~is_record])
    code = satellite or (arc.object_id if _SP3_ID.fullmatch(arc.object_id) else "L01")
    if not _SP3_ID.fullmatch(str(code)):
        raise InputError(f"satellite = {code!r:.40} is not an SP3 code, which is a letter and two digits, such as L47")
    r, v = arc.in_frame("ITRF")
    vectors = {"P": r / 1e3} if v is None else {"P": r / 1e3, "V": v * 10}
    if max(np.abs(values).max() for values in vectors.values()) >= NO_VALUE:
        raise RangeError(f"the orbit does not fit SP3's columns, which hold up to {NO_VALUE:.0f} km and dm/s")
    stamps = [_sp3_time(time) for time in arc.epoch.iso(8, scale).tolist()]
    burns = set(np.searchsorted(arc.epoch.tai_ns, [time.tai_ns for time in arc.breaks]).tolist())
    lines = [*_sp3_header(arc, code, scale, stamps[0], step), *(f"/* {line}" for line in annotations)]
    for i, (stamp, *rows) in enumerate(zip(stamps, *(values.tolist() for values in vectors.values()), strict=True)):
        lines.append(f"*  {stamp}")
        for kind, (x, y, z) in zip(vectors, rows, strict=True):
            flags = f"{'M':>19} " if kind == "P" and i in burns else ""
            lines.append(f"{kind}{code}{x:14.6f}{y:14.6f}{z:14.6f} 999999.999999{flags}")
    write_text(path, "\n".join([*lines, "EOF", ""]))


def _select_records(arc: Ephemeris) -> tuple[float, NDArray[np.bool_]]:
    """Return the header's step in seconds, and which states become records: SP3's epochs are multiples of the step.

    The few states of a regular run that are not, at its end and at manoeuvres, become annotations. Other irregular
    times are all kept, under a step that divides them.
    """
    times = arc.epoch.tai_ns
    is_last_at_time = np.append(np.diff(times) > 0, True)
    steps = np.diff(times[is_last_at_time])
    if not len(steps):
        return 0.0, is_last_at_time
    median_index = int(np.argsort(steps)[len(steps) // 2])
    step = int(steps[median_index])
    offsets = (times - times[is_last_at_time][median_index] + step // 2) % step - step // 2
    is_regular = is_last_at_time & (np.abs(offsets) <= _EPOCH_TOLERANCE_NS)
    irregular_count = np.count_nonzero(is_last_at_time & ~is_regular)
    if irregular_count <= (0 if arc.v is None else len(arc.breaks) + 2) and step <= _MAX_STEP_NS:
        return step / 1e9, is_regular
    return math.gcd(
        *(steps // _EPOCH_RESOLUTION_NS).tolist(), _MAX_STEP_NS // _EPOCH_RESOLUTION_NS
    ) * _EPOCH_RESOLUTION_NS / 1e9, is_last_at_time


def _sp3_header(arc: Ephemeris, code: str, scale: str, start: str, step: float) -> list[str]:
    day, nanoseconds = map(int, arc.epoch[0].clock(scale))
    week, weekday = divmod(day + _GPS_DAYS_AT_DAY_ZERO, 7)
    second, mjd = weekday * 86400 + nanoseconds / 1e9, day + MJD_OF_DAY_ZERO
    remarks = [
        "Written by dragmodel",
        ascii_text(arc.name, 77),
        "Positions in km, velocities in dm/s",
        "No clock values",
    ]
    return [
        f"#d{'P' if arc.v is None else 'V'}{start} {len(arc):7d} ORBIT ITRF  EXT DRAG",
        f"## {week:4d} {second:15.8f} {step:14.8f} {mjd:5d} {nanoseconds / DAY_NS:15.13f}",
        f"+    1   {code}" + "  0" * 16,
        *["+        " + "  0" * 17] * 4,
        *["++       " + "  0" * 17] * 5,
        f"%c {code[0]}  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *_SP3_FIXED_LINES,
        *(f"/* {remark}" for remark in remarks),
    ]


def _sp3_time(iso: str) -> str:
    month, day, hour, minute = (int(iso[i : i + 2]) for i in (5, 8, 11, 14))
    return f"{iso[:4]} {month:2d} {day:2d} {hour:2d} {minute:2d} {float(iso[17:]):11.8f}"
