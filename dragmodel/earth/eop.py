"""Earth orientation parameters, from the IERS files that the astropy-iers-data package carries.

The values are those of `finals2000A.all` (Bulletin B where there is one, else Bulletin A and its predictions), and
of the C04 series before 1973. Sub-daily tidal terms are left out; they move a low orbit by about 2 cm in the ITRF.
The days of a `finals2000A` file named in the environment replace and extend the package's.
"""

import os
import re
from functools import cache
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np

from dragmodel.earth.calendar import utc_date
from dragmodel.earth.leap_seconds import LEAP_SECOND_VARIABLE, MJD_OF_DAY_ZERO, tai_minus_utc_ns
from dragmodel.errors import Diagnostic
from dragmodel.textio.text import Text, read_text
from dragmodel.units import DAY, Floats

EOP_VARIABLE = "DRAGMODEL_EOP_FILE"
_FIRST_DAY = 37665 - MJD_OF_DAY_ZERO
_FIRST_DAY_OF_FINALS = 41684 - MJD_OF_DAY_ZERO
_BULLETIN_A = (slice(18, 27), slice(37, 46), slice(58, 68), slice(97, 106), slice(116, 125))
_BULLETIN_B = (slice(134, 144), slice(144, 154), slice(154, 165), slice(165, 175), slice(175, 185))
_FINALS_UNITS = np.array([erfa.DAS2R, erfa.DAS2R, 1.0, erfa.DMAS2R, erfa.DMAS2R])
_C04_UNITS = np.array([erfa.DAS2R, erfa.DAS2R, 1.0, erfa.DAS2R, erfa.DAS2R])
_UT1 = 2
_MJD = slice(7, 12)
_FINALS_ROW = re.compile(r"[ \d]{6} \d{5}\.00")
_LARGEST = np.array([1.0, 1.0, 1.0, 1e3, 1e3]) * _FINALS_UNITS
_OFFSET_X, _USUAL_OFFSET = 3, 10 * erfa.DMAS2R
"""The offsets in `finals.all`, which has the same layout but the 1980 nutation, are far larger than this."""


def orientation_parameters(tai: Floats) -> Floats:
    """Rows of the pole's x and y, UT1 - TAI and the celestial pole offsets dX and dY, in radians and seconds.

    Cubic interpolation between the daily values. Outside the files the nearest day's values hold.
    """
    today = np.floor(tai / DAY).astype(np.int64)
    first = int(today.min()) - 1
    days = np.arange(first, today.max() + 3)
    daily = np.array([_entry(day) for day in np.clip(days, _FIRST_DAY, _last_day()).tolist()])
    daily[:, _UT1] -= tai_minus_utc_ns(np.minimum(days, _last_day())) / 1e9
    x = ((tai - tai_minus_utc_ns(today) / 1e9) / DAY - today)[:, None]
    before, start, end, after = (daily[today - first + shift] for shift in (-1, 0, 1, 2))
    inner = (x + 1) * (x - 2) / 2 * ((x - 1) * start - x * end)
    return (inner + x * (x - 1) / 6 * ((x + 1) * after - (x - 2) * before)).T


def ut1_minus_tai(tai: Floats) -> Floats:
    """In seconds, at any array of times."""
    return orientation_parameters(np.ravel(tai))[_UT1].reshape(np.shape(tai)) if np.size(tai) else tai


def orientation_assumptions(first_tai: float, last_tai: float) -> list[Diagnostic]:
    """What a result over this span assumes about the Earth's orientation."""
    diagnostics = []
    if first_tai < _FIRST_DAY * DAY:
        diagnostics.append(_describe_held_orientation("before", _FIRST_DAY))
    if last_tai > _last_day() * DAY:
        diagnostics.append(_describe_held_orientation("after", _last_day()))
    return diagnostics


def _describe_held_orientation(side: str, day: int) -> Diagnostic:
    date = utc_date(day * DAY)
    message = f"Earth orientation {side} {date} is held at that day's values"
    return Diagnostic("earth_orientation_held", message, **{side: date})


def _entry(day: int) -> Floats:
    if day < _FIRST_DAY_OF_FINALS:
        return np.array(_c04_lines()[day - _FIRST_DAY].split()[5:10], dtype=float) * _C04_UNITS
    return _finals_entry(_finals_lines()[day - _FIRST_DAY_OF_FINALS])


def _finals_entry(line: str) -> Floats:
    fields = [line[b].strip() or line[a].strip() or 0 for a, b in zip(_BULLETIN_A, _BULLETIN_B, strict=True)]
    return np.array([float(field) for field in fields]) * _FINALS_UNITS


def _last_day() -> int:
    return _FIRST_DAY_OF_FINALS + len(_finals_lines()) - 1


@cache
def _finals_lines() -> list[str]:
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    while not lines[-1][_BULLETIN_A[_UT1]].strip():
        lines.pop()
    return _updated(lines, read_text(named)) if (named := os.environ.get(EOP_VARIABLE)) else lines


def _updated(lines: list[str], text: Text) -> list[str]:
    """The package's lines, with the days of a user's file in their place."""
    rows = [(number, line) for number, line in enumerate(text.lines, 1) if line.strip() and line[0] != "#"]
    while rows and _FINALS_ROW.fullmatch(rows[-1][1].rstrip()):  # dates that have no values yet
        rows.pop()
    if not rows:
        raise text.error(None, f"{EOP_VARIABLE} names this file, but it holds no Earth orientation")
    entries = np.array([_checked_entry(text, *row) for row in rows])
    if np.median(np.abs(entries[:, _OFFSET_X])) > _USUAL_OFFSET:
        raise text.error(None, "its pole offsets are those of the 1980 nutation: use finals2000A.all, not finals.all")
    days = np.array([int(line[_MJD]) - MJD_OF_DAY_ZERO for _, line in rows])
    first = int(days[0]) - _FIRST_DAY_OF_FINALS
    if not 0 <= first <= len(lines):
        span = " to ".join(utc_date((_FIRST_DAY_OF_FINALS + count) * DAY) for count in (0, len(lines)))
        raise text.error(rows[0][0], f"the file must start from {span}, to join the installed one: use finals2000A.all")
    for i in np.flatnonzero(np.diff(days) != 1)[:1]:
        raise text.error(rows[i + 1][0], f"the day after {utc_date(days[i] * DAY)} is missing")
    for i in np.flatnonzero(np.abs(np.diff(entries[:, _UT1] - tai_minus_utc_ns(days) / 1e9)) > 0.5)[:1]:
        raise text.error(
            rows[i + 1][0],
            f"UT1 - UTC does not follow the known leap seconds on {utc_date(days[i + 1] * DAY)}: "
            f"name a newer Leap_Second.dat in {LEAP_SECOND_VARIABLE}",
        )
    return [*lines[:first], *(line for _, line in rows), *lines[first + len(rows) :]]


def _checked_entry(text: Text, number: int, line: str) -> Floats:
    try:
        if _FINALS_ROW.match(line) and len(line) >= _BULLETIN_A[_UT1].stop:
            entry = _finals_entry(line)
            if (np.abs(entry) < _LARGEST).all():
                return entry
    except ValueError:
        pass
    raise text.error(number, f"{line!r:.60} is not a row of an IERS finals2000A file, which {EOP_VARIABLE} must name")


@cache
def _c04_lines() -> list[str]:
    return [line for line in Path(astropy_iers_data.IERS_B_FILE).read_text().splitlines() if line[:1] != "#"]
