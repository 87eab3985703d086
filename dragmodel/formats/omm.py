"""The CCSDS Orbit Mean-elements Message as KVN or XML, and its keywords as JSON or CSV (CelesTrak, Space-Track)."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from dragmodel.earth.calendar import clock_readings
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, FileError
from dragmodel.formats.ccsds import SPACECRAFT_KEYS, blocks
from dragmodel.formats.labels import frame_named, scale_named, squashed
from dragmodel.formats.reading import Reading
from dragmodel.formats.tle import SGP4_XP, Draft, catalogue_number
from dragmodel.formats.unit_labels import converted
from dragmodel.textio.dates import iso_times
from dragmodel.textio.markup import json_objects
from dragmodel.textio.numbers import number
from dragmodel.textio.table import read_table

_ELEMENTS = {
    "MEAN_MOTION": "mean_motion_rev_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "raan_deg",
    "ARG_OF_PERICENTER": "argp_deg",
    "MEAN_ANOMALY": "mean_anomaly_deg",
    "BSTAR": "bstar",
}
_UNITS = dict.fromkeys(_ELEMENTS, "deg") | {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "",
    "BSTAR": "1/ER",
    "MEAN_MOTION_DOT": "rev/day**2",
}
_NUMBERS = (*_UNITS, "EPOCH_MICROSECONDS", "SEMI_MAJOR_AXIS")
_LABELS = ("OBJECT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "MEAN_ELEMENT_THEORY")
COLUMNS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("EPOCH", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", *_NUMBERS, *_LABELS), ()),
    "OBJECT_NAME": ("name",),
    "NORAD_CAT_ID": ("norad_id", "norad", "object_number"),
    "RA_OF_ASC_NODE": ("raan",),
    "ARG_OF_PERICENTER": ("arg_of_perigee", "argp"),
}
_KEYS = {squashed(name): key for key, others in COLUMNS.items() for name in (key, *others)}
_Record = tuple[int | None, dict[str, str]]


def message_drafts(reading: Reading) -> Iterator[Draft]:
    records: list[_Record] = []
    for block in blocks(reading, "OMM"):
        record = {key: block.get(key) for key in COLUMNS}
        for key in filter(record.get, _UNITS):
            reading.adopt(block.cut_notes(key))
            record[key] += f" [{unit}]" if (unit := block.entries[key].unit) else ""
        records.append((block.line, record))
        if any(map(block.get, SPACECRAFT_KEYS)):
            message = "an element set has no place for the message's mass, areas or coefficients, which went unused"
            reading.note(Diagnostic("ignored_spacecraft_data", message))
        if block.get("CX_X"):
            message = "an element set has no place for the message's covariance, which went unused"
            reading.note(Diagnostic("ignored_covariance", message))
    return _drafts(reading, records)


def json_drafts(reading: Reading) -> Iterator[Draft]:
    records: list[_Record] = []
    key_of = functools.lru_cache(maxsize=256)(lambda name: _KEYS.get(squashed(name), ""))
    for members in json_objects(reading.text):
        record = {key_of(name): value.strip() for name, value in members.items()}
        if record.keys() & _ELEMENTS.keys():
            records.append((None, record))
    return _drafts(reading, records)


def table_drafts(reading: Reading) -> Iterator[Draft]:
    table = read_table(reading.text, COLUMNS, required=["EPOCH", *_ELEMENTS])
    reading.adopt(table.assumptions)
    columns = {key: table.numerals(key) if key in _NUMBERS else cells for key, cells in table.cells.items()}
    for key in columns.keys() & _UNITS.keys():
        if table.unit(key) == "rad":
            columns[key] = [f"{cell} [rad{'/s' * ('s' in table.headings[key].qualifiers)}]" for cell in columns[key]]
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return _drafts(reading, list(zip(table.lines, rows, strict=True)))


def _drafts(reading: Reading, records: list[_Record]) -> Iterator[Draft]:
    lines: list[Any] = [line for line, _ in records]
    times, order = [record.get("EPOCH", "") for _, record in records], reading.options.get("date_order")
    # Together, so that one date settles the order for all. If that fails, each set answers for its own.
    with contextlib.suppress(FileError):
        times = iso_times(reading.text, lines, times, order, note=reading.note)
    for count, ((line, record), time) in enumerate(zip(records, times, strict=True), 1):
        fields: dict[str, Any] = {
            "name": _known(reading, record.get("OBJECT_NAME", "")),
            "norad_id": catalogue_number(record.get("NORAD_CAT_ID", "").upper().removesuffix(".0")),
        }
        try:
            _check_theory(record)
            fields |= {name: _number(record.get(key, ""), key) for key, name in _ELEMENTS.items()}
            fields["mean_motion_dot"] = _number(record.get("MEAN_MOTION_DOT") or "0", "MEAN_MOTION_DOT")
            fields["object_id"] = _known(reading, record.get("OBJECT_ID", ""))
            clock = _clock(
                iso_times(reading.text, lines[count - 1 : count], [time], order, note=reading.note)[0], record
            )
            yield Draft(line, fields, clock, catalogue_number(record.get("ELEMENT_SET_NO", "")) or 0)
        except (ValueError, FileError) as error:
            reason = str(error).removeprefix(str(reading.error(line, "")))
            yield Draft(line, fields, fault=reason if line else f"in element set {count}, {reason}")


def _known(reading: Reading, name: str) -> str:
    return "" if name == "UNKNOWN" else reading.name(name)


def _number(cell: str, key: str) -> float:
    value, _, unit = cell.partition("[")
    return converted(number(value.strip(), key), unit.strip(" ]"), _UNITS[key], key)


def _check_theory(record: dict[str, str]) -> None:
    theory, centre, frame, scale = (
        record.get(key) for key in ("MEAN_ELEMENT_THEORY", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    if record.get("EPHEMERIS_TYPE") == SGP4_XP:
        theory = "SGP4-XP"
    if centre and squashed(centre) != "EARTH":
        raise ValueError(f"the orbit is about {centre!r:.40}; only orbits about the Earth can be read")
    if theory and squashed(theory) not in ("SGP4", "SGPSGP4", "SDP4", "SGP4SDP4", "TLE"):
        raise ValueError(f"these are mean elements of the theory {theory!r:.40}; only those of SGP4 can be evaluated")
    if (frame and frame_named(frame) != "TEME") or (scale and scale_named(scale) != "UTC"):
        raise ValueError(f"SGP4 elements are in TEME and UTC, not in {frame or 'TEME':.20} and {scale or 'UTC':.20}")
    if record.get("SEMI_MAJOR_AXIS") and not record.get("MEAN_MOTION"):
        raise ValueError(
            "SEMI_MAJOR_AXIS is given in place of MEAN_MOTION, which SGP4 needs: producers convert between the two "
            "in ways that differ by kilometres"
        )
    if record.get("NORAD_CAT_ID") and catalogue_number(record["NORAD_CAT_ID"].upper().removesuffix(".0")) is None:
        raise ValueError(f"NORAD_CAT_ID is {record['NORAD_CAT_ID']!r:.40}, which is not a catalogue number")


def _clock(time: str, record: dict[str, str]) -> tuple[int, int]:
    """Space-Track's older tables keep the fraction of the second in a column of its own."""
    day, nanoseconds = map(int, clock_readings(time))
    microseconds = number(record.get("EPOCH_MICROSECONDS") or "0", "EPOCH_MICROSECONDS")
    if not 0 <= microseconds < 1e6:
        raise ValueError(f"EPOCH_MICROSECONDS = {microseconds:g} is outside the valid range, 0 to 999999")
    if nanoseconds >= 86400 * 10**9:
        Epoch.from_clock(np.asarray(day), np.asarray(nanoseconds))  # refuses a leap second that never was
    return day, nanoseconds + (0 if nanoseconds % 10**9 else round(microseconds * 1000))
