"""The ILRS's Consolidated Prediction Format, versions 1 and 2: positions in metres, at times in UTC."""

import re
from dataclasses import dataclass, field

import numpy as np

from dragmodel.earth.calendar import DAY_NS, SECOND_NS, Integers
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.leap_seconds import FIRST_DAY, LAST_DAY, MJD_OF_DAY_ZERO, tai_minus_utc_ns
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.reading import Reading
from dragmodel.formats.states import checked_states, scaled
from dragmodel.formats.tle import ALPHA5_LETTERS, catalogue_number, designator
from dragmodel.textio.numbers import numbers
from dragmodel.textio.text import COMMENT
from dragmodel.units import DAY, Floats

FIRST_LINE = re.compile(r"H1\s+CPF\s", re.IGNORECASE)
_FRAMES = {"0": "ITRF", "1": "TOD", "2": "EME2000"}
_NAME_FIELDS = {"1": 9, "2": 10}
"""Where H1 has the satellite's name, in each version."""
_FRAME_FIELD, _REFLECTOR_FIELD, _LOCATION_FIELD = 19, 21, 22
"""Of H2."""
_OTHER_RECORDS = ("H3", "H4", "H5", "H9", "00", "30", "40", "50", "60", "70")
_LENGTHS = {"H1": 10, "H2": 22, "10": 8, "20": 5}
_ORDER = 8


@dataclass
class _File:
    records: dict[str, list[tuple[int, list[str]]]] = field(default_factory=lambda: {kind: [] for kind in _LENGTHS})
    is_closed: bool = False


def parse_cpf(reading: Reading) -> list[Ephemeris]:
    """One ephemeris for each of the files that follow one another in the text."""
    files: list[_File] = []
    for number, line in enumerate(reading.text.lines, 1):
        words = line.split()
        kind = words[0].upper() if words else "00"
        if FIRST_LINE.match(line.lstrip()):
            files.append(_File())
        if not files or (files[-1].is_closed and kind not in _LENGTHS) or kind in _OTHER_RECORDS or COMMENT.match(line):
            continue
        if kind == "99":
            files[-1].is_closed = True
        elif len(words) < _LENGTHS.get(kind, np.inf) or (kind.isdigit() and len(words) > _LENGTHS[kind]):
            raise reading.error(number, f"{line!r:.60} is not a CPF record; the file may be damaged or cut short")
        else:
            files[-1].records[kind].append((number, words))
    return [_ephemeris(reading, file) for file in files]


def _ephemeris(reading: Reading, file: _File) -> Ephemeris:
    first_line, first = file.records["H1"][0]
    if not file.is_closed:
        raise reading.error(len(reading.text.lines), "the closing record 99 is missing; the file may be cut short")
    version = _strip_zero_padding(first[2])
    if version not in _NAME_FIELDS:
        raise reading.error(first_line, f"this is version {first[2]:.20} of CPF; versions 1 and 2 are read")
    if len(file.records["H2"]) != 1 or not file.records["10"]:
        raise reading.error(first_line, "a CPF file needs one H2 record, and positions in records of type 10")
    second_line, second = file.records["H2"][0]
    lines = [number for number, _ in file.records["10"]]
    for number, words in file.records["10"]:
        if words[1] != "0" or second[_LOCATION_FIELD:][:1] not in ([], ["0"], ["1"]):
            raise reading.error(number, "these are predictions for the Moon or beyond; only Earth orbits can be read")
    if second[_REFLECTOR_FIELD] == "1":
        message = "the positions are those of the laser reflector, not of the centre of mass"
        reading.note(Diagnostic("reflector_positions", message))
    values, v = _values(reading, file, "10"), _values(reading, file, "20") if file.records["20"] else None
    if v is not None and (len(v) != len(values) or not v.any()):
        message = "the velocities are not given at every position and were left out"
        reading.note(Diagnostic("ignored_velocities", message, reason="incomplete"))
        v = None
    r = values[:, 3:]
    frame = reading.frame(second_line, _FRAMES.get(_strip_zero_padding(second[_FRAME_FIELD]), second[_FRAME_FIELD]))
    name = reading.name([*first, ""][_NAME_FIELDS[version]])
    epoch = _epochs(reading, lines, values[:, 0] - MJD_OF_DAY_ZERO, values[:, 1], r)
    return checked_states(
        reading,
        lines,
        epoch,
        r,
        v,
        frame,
        name=name,
        object_id=_designator(second[1]),
        norad_id=catalogue_number(second[3]),
    )


def _strip_zero_padding(integer_field: str) -> str:
    """Return "2" for "02": the version and the frame are two-digit fields, which some producers pad with a zero."""
    return integer_field.lstrip("0") or "0"


def _values(reading: Reading, file: _File, kind: str) -> Floats:
    lines, records = zip(*file.records[kind], strict=True)
    cells = [cell for words in records for cell in words[2:]]
    return scaled(numbers(reading.text, lines, cells, "a field"), 1.0).reshape(len(lines), -1)


def _epochs(reading: Reading, lines: list[int], days: Floats, seconds: Floats, r: Floats) -> Epoch:
    """Across a leap second the tags either follow UTC or run on without it. The positions show which."""
    is_valid = (days % 1 == 0) & (days >= FIRST_DAY) & (days < LAST_DAY - 1) & (seconds >= 0) & (seconds <= DAY + 1)
    for row in np.flatnonzero(~is_valid)[:1]:
        raise reading.error(lines[row], f"MJD {days[row] + MJD_OF_DAY_ZERO:g}, second {seconds[row]:g} is not a time")
    reading.time_scale(lines[0], "UTC")
    day = days.astype(np.int64)
    count, offsets = day * DAY_NS + np.rint(seconds * SECOND_NS).astype(np.int64), tai_minus_utc_ns(day)
    choices = [count + offsets, count + offsets[0]]
    leap = int(np.argmax(offsets != offsets[0]))
    rows = np.arange(len(lines))[max(0, min(leap - _ORDER // 2, len(lines) - _ORDER - 1)) :][: _ORDER + 1]
    if not leap or len(rows) <= _ORDER or (np.diff(count[rows]) <= 0).any():
        return Epoch(choices[0])

    def misfit(tai_ns: Integers) -> float:
        times = (tai_ns[rows] - tai_ns[leap]) / np.ptp(tai_ns[rows])
        basis = np.vander(times, _ORDER)
        return float(np.linalg.norm(basis @ np.linalg.lstsq(basis, r[rows], rcond=None)[0] - r[rows]))

    return Epoch(min(choices, key=misfit))


def _designator(number: str) -> str:
    """The ILRS writes 1976-039A as 7603901."""
    digits = number.zfill(7)
    if not re.fullmatch(r"\d{5}(0[1-9]|1\d|2[0-4])", digits, re.ASCII):
        return ""
    return designator(digits[:5] + ALPHA5_LETTERS[int(digits[5:]) - 1])
