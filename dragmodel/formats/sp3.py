"""SP3 precise orbits, versions a to d: kilometres and decimetres per second, in fixed columns."""

import itertools
import re
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.errors import Diagnostic
from dragmodel.formats.labels import frame_named
from dragmodel.formats.reading import Reading, option
from dragmodel.formats.sp3_epochs import iso_epochs
from dragmodel.formats.states import checked_states, scaled
from dragmodel.textio.numbers import numbers
from dragmodel.units import Floats

FIRST_LINE = re.compile(r"#([a-d ])([PV ])\d{4}(?:\s+\d{1,2}){4}\s+[\d.]+\s+(\d{1,9})\b(.*)", re.IGNORECASE | re.ASCII)
NO_VALUE = 999999.0
"""A component this large, or three of zero, marks a record as bad."""
_FREE_NUMBER = re.compile(r"-?[^\s-]+")
_OTHER_LINES = ("#", "+", "%", "/*", "EP", "EV")
_MANOEUVRE_COLUMN, _PREDICTION_COLUMN = 78, 79
_COUNT_END, _FRAME_COLUMNS = 39, slice(46, 51)
_ORBIT_TYPES = ("FIT", "EXT", "BCT", "HLM")
_Record = tuple[int, int, str]
"""The epoch's index, the line's number, and the line."""


def parse_sp3(reading: Reading) -> list[Ephemeris]:
    """One ephemeris for each of the files that follow one another in the text."""
    lines = reading.text.lines
    starts = [i for i, line in enumerate(lines) if "#" in line and FIRST_LINE.match(line.lstrip())]
    return [_product(reading, start, end) for start, end in itertools.pairwise([*starts, len(lines)])]


def _product(reading: Reading, start: int, end: int) -> Ephemeris:
    version, _, count, labels = FIRST_LINE.findall(reading.text.lines[start])[0]
    records: dict[tuple[str, str], list[_Record]] = {}
    time_lines: list[int] = []
    times: list[str] = []
    scale_line, scale, step, is_closed = 0, "", "", False
    for number, raw in enumerate(reading.text.lines[start:end], start + 1):
        line = raw.lstrip()
        kind = line[:1].upper()
        if kind in ("P", "V") and times:
            records.setdefault((kind, line[1:4]), []).append((len(times) - 1, number, line))
        elif kind == "*":
            time_lines.append(number)
            times.append(line)
        elif line.startswith("##"):
            step = [*line[2:].split(), "", "", ""][2]
        elif line[:2].lower() == "%c" and not scale_line:
            scale_line, scale = number, [*line.split(), "", "", ""][3]
        elif line.rstrip().upper() == "EOF":
            is_closed = True
        elif line and not line.upper().startswith(_OTHER_LINES) and not is_closed:
            raise reading.error(number, f"{line!r:.60} is not an SP3 record; the file may be damaged or cut short")
    if not is_closed and (len(times) < int(count) or not reading.text.text.endswith("\n")):
        raise reading.error(end, f"the file is cut short: it has {len(times)} of its {int(count)} epochs and no EOF")
    if len(times) != int(count):
        message = f"the header promises {int(count)} epochs, but there are {len(times)}"
        reading.note(Diagnostic("epoch_count_mismatch", message, declared_count=int(count), epoch_count=len(times)))
    satellites = {_satellite_id(label): label for kind, label in records if kind == "P"}
    if not satellites:
        raise reading.error(end, "there are no position records")
    name = reading.satellite(dict.fromkeys(satellites, ()))
    positions, velocities = (records.get((kind, satellites[name]), []) for kind in "PV")
    if scale.lower() in ("", "ccc"):
        scale = reading.options.get("time_scale", "GPS")  # versions a and b have no other
        if version.lower() in "cd" and "time_scale" not in reading.options:
            message = "the time scale is not stated and was taken as GPS; time_scale= (--time-scale) sets it"
            reading.note(Diagnostic("assumed_time_scale", message, time_scale="GPS"))
    epoch = reading.epochs(
        time_lines, iso_epochs(reading, time_lines, times, step), reading.time_scale(scale_line, scale)
    )
    frame = _frame(reading, start + 1, reading.text.lines[start].lstrip(), labels)
    indices, lines, r = _vectors(reading, positions, 1e3)
    if len(indices) < len(times):
        message = f"{len(times) - len(indices)} of {len(times)} positions are missing or flagged bad"
        reading.note(Diagnostic("missing_positions", message, state_count=len(times) - len(indices)))
    burns = [epoch[i] for i, _, line in positions if line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] == "M"]
    if predicted := [i for i, _, line in positions if line[_PREDICTION_COLUMN : _PREDICTION_COLUMN + 1] == "P"]:
        since = epoch[predicted[0]].iso(0)
        message = f"{len(predicted)} of {len(times)} positions are flagged as predictions, the first at {since} UTC"
        reading.note(Diagnostic("predicted_positions", message, state_count=len(predicted), start=since))
    v = _velocities(reading, velocities, indices)
    details: dict[str, Any] = {"name": reading.name(name), "object_id": reading.name(name), "breaks": burns}
    return checked_states(reading, lines, epoch[indices], r, v, frame, **details)


def _velocities(reading: Reading, records: list[_Record], wanted: list[int]) -> Floats | None:
    indices, _, v = _vectors(reading, records, 0.1)
    rows = {index: row for row, index in enumerate(indices)}
    if all(index in rows for index in wanted):
        return v[[rows[index] for index in wanted]]
    if indices:
        message = "some velocities are missing or flagged bad, so all were left out"
        reading.note(Diagnostic("ignored_velocities", message, reason="incomplete"))
    return None


def _vectors(reading: Reading, records: list[_Record], unit: float) -> tuple[list[int], list[int], Floats]:
    """The epoch indices, line numbers and SI values of the records that are not flagged bad."""
    cells = []
    for _, number, line in records:
        fields = [line[4:18], line[18:32], line[32:46]]
        point = fields[0].find(".")
        if len(line) < 46 or point < 0 or not line[4 + point] == line[18 + point] == line[32 + point]:
            fields = _FREE_NUMBER.findall(line[4:])[:3]
            if len(fields) < 3 or len({len(field.partition(".")[2]) for field in fields}) > 1:
                raise reading.error(number, f"the record {line!r:.60} does not hold three numbers in SP3's form")
        cells += fields
    values = numbers(reading.text, [record[1] for record in records], cells, "a component").reshape(-1, 3)
    good = values.any(axis=1) & (np.abs(values) < NO_VALUE).all(axis=1)
    kept = [records[i] for i in np.flatnonzero(good).tolist()]
    return [record[0] for record in kept], [record[1] for record in kept], scaled(values[good], unit)


def _frame(reading: Reading, number: int, line: str, labels: str) -> str:
    """From columns 47 to 51. The fields around it, the kind of data and the agency, may read SLR or IGS."""
    label, words = line[_FRAME_COLUMNS].strip(), labels.split()
    is_in_columns = len(line) - len(labels) == _COUNT_END
    if not (is_in_columns and (frame_named(label) or label in ("", *words))):
        place = next((i for i, word in enumerate(words) if i and word.upper() in _ORBIT_TYPES), 2) - 1
        label = [*words, "", ""][place]
    if label.upper() == "ECI" and "frame" not in reading.options:
        message = f"the frame ECI is ambiguous and was taken as GCRF; {option('frame')} sets it"
        reading.note(Diagnostic("assumed_frame", message, frame="GCRF"))
        return "GCRF"
    return reading.frame(number, label)


def _satellite_id(label: str) -> str:
    """Version a numbers GPS satellites without a letter."""
    return (label[:1].strip() or "G").upper() + label[1:].replace(" ", "0")
