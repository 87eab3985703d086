"""Ranges and range rates in the CCSDS Tracking Data Message (503.0-B), as text or XML."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dragmodel.earth.state import FARTHEST, FASTEST
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.forces.radiation_kernel import SPEED_OF_LIGHT
from dragmodel.formats.ccsds import ROW, Block, entries
from dragmodel.formats.reading import METRES, Reading
from dragmodel.formats.unit_labels import converted
from dragmodel.textio.markup import Entry
from dragmodel.textio.numbers import cut_number_notes, numbers
from dragmodel.textio.text import Text
from dragmodel.tracking.network import Network
from dragmodel.tracking.session import Session
from dragmodel.units import Floats

_OPENING = re.compile(r"^\s*CCSDS_TDM_VERS\s*=|<(\w+:)?tdm[\s>]", re.IGNORECASE | re.MULTILINE)
_USABLE = ("RANGE", "DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED")
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_LONGEST_COUNT = 120.0
"""Seconds. The light path's series follow a low orbit over no longer a count."""
_MIN_MODULUS_M = 5e6
"""One-way. A range under a smaller modulus is not the distance even in a low orbit."""
_MAX_DELAY = 1e3
_DEFAULT_DOPPLER_UNIT = "km/s"
_SHORT_TIME_UNITS = {"us": 1e-6, "\N{MICRO SIGN}s": 1e-6, "ns": 1e-9}


class RoundTrip(NamedTuple):
    """Whether two-way values are for the whole round trip. None leaves it to the default."""

    ranges: bool | None
    doppler: bool | None


class _Row(NamedTuple):
    line: int
    time: str
    value: str
    unit: str


type Rows = dict[str, list[_Row]]
"""By data type."""


class _UnusableError(Exception):
    """Why some of a segment's data cannot be fitted."""


def is_tdm(text: Text) -> bool:
    return bool(_OPENING.search(text.text[: text.start + 2**16]))


def parse_tdm(reading: Reading, network: Network, round_trip: RoundTrip) -> list[Session]:
    sessions, unsupported = [], Counter[str]()
    for meta, rows in _segments(reading):
        unsupported.update({kind: len(own) for kind, own in rows.items() if kind not in _USABLE})
        found = []
        for kind in filter(rows.__contains__, _USABLE):
            try:
                found.append(_session(meta, kind, rows[kind], network, round_trip))
            except _UnusableError as reason:
                count = len(rows[kind])
                message = f"{count} {kind} values from line {rows[kind][0].line} were left out: {reason}"
                reading.note(Diagnostic("skipped_measurements", message, reason=str(reason), count=count))
        sessions += _paired(found)
    if unsupported:
        listed = ", ".join(f"{kind} ({count})" for kind, count in unsupported.items())
        message = f"unsupported data types were left out: {listed}; a fit takes {', '.join(_USABLE)}"
        reading.note(Diagnostic("unsupported_data_types", message, data_types=list(unsupported)))
    return sessions


def _paired(sessions: list[Session]) -> list[Session]:
    """A segment's range rates join its ranges of the same time, and the others stay apart."""
    if len(sessions) < 2 or np.isnan(sessions[0].range_m).all():
        return sessions
    ranges, rates, *others = sessions
    _, mine, theirs = np.intersect1d(ranges.epoch.tai_ns, rates.epoch.tai_ns, return_indices=True)
    ranges.range_rate_m_s[mine] = rates.range_rate_m_s[theirs]
    ranges.signals["count_s"][mine] = rates.signals["count_s"][theirs]
    alone = np.delete(np.arange(len(rates.epoch)), theirs)
    rest = replace(
        rates, epoch=rates.epoch[alone], range_m=rates.range_m[alone], range_rate_m_s=rates.range_rate_m_s[alone]
    )
    rest.signals = rates.signals[alone]
    return [ranges, *([rest] if len(alone) else []), *others]


def _segments(reading: Reading) -> Iterator[tuple[Block, Rows]]:
    meta: Block | None = None
    rows: Rows = defaultdict(list)
    in_data, is_open, time = False, False, ""
    for entry in entries(reading.text):
        line, key, value, _ = entry
        if key in ("META_START", "METADATA", "TDM"):
            if meta:
                yield meta, rows
            meta, rows, in_data = None if key == "TDM" else Block(reading, line), defaultdict(list), False
        elif key in ("DATA_START", "DATA", "DATA_STOP"):
            if meta is None:
                raise reading.error(line, "no metadata (META_START) come before these data")
            in_data, is_open = True, key == "DATA_START"
        elif meta is None or value is None or key == "COMMENT":
            continue
        elif key == ROW:
            raise reading.error(line, f"this is not a line such as RANGE = time value: {value!r:.80}")
        elif not in_data:
            meta.add(entry)
        elif key == "EPOCH":
            time = value
        else:
            rows[key].append(_row(reading, entry, time))
    if meta:
        if is_open:
            message = "the last segment has no DATA_STOP, so the file may be cut short"
            reading.note(Diagnostic("possibly_truncated", message))
        yield meta, rows


def _row(reading: Reading, entry: Entry, xml_time: str) -> _Row:
    text, _, unit = (entry.value or "").partition("[")
    *time, value = [xml_time, text.strip()] if xml_time else text.split() or ["?"]
    if not time:
        raise reading.error(entry.line, f"{entry.key} needs a time and a value; the line may be cut short")
    return _Row(entry.line, " ".join(time), value, unit.strip(" ]") or entry.unit)


def _session(meta: Block, kind: str, rows: list[_Row], network: Network, round_trip: RoundTrip) -> Session:
    reading = meta.reading
    path = _path(meta)
    names = {k: reading.name(meta.required(f"PARTICIPANT_{k}")) for k in sorted(set(path))}
    known = [k for k, name in names.items() if network.key(name)]
    station = known[0] if len(known) == 1 else path[-1]
    (satellite,) = names.keys() - {station}
    lines, times, cells, units = zip(*rows, strict=True)
    reading.adopt(cut_number_notes(reading.text, cells[-1], cells[:-1]))
    unit = _get_range_unit(meta) if kind == "RANGE" else _DEFAULT_DOPPLER_UNIT
    values = np.clip(numbers(reading.text, lines, cells, kind), -1e15, 1e15)
    values *= [_get_unit_factor(reading, line, kind, stated, unit) for line, stated in zip(lines, units, strict=True)]
    if correction := _get_optional(meta, "CORRECTION_RANGE" if kind == "RANGE" else "CORRECTION_DOPPLER", unit):
        values = values + correction * (meta.required("CORRECTIONS_APPLIED").upper() == "NO")
    is_tagged_at_transmission = meta.get("TIMETAG_REF").upper() == "TRANSMIT"
    epoch = reading.epochs(lines, times, meta.time_scale())
    if is_tagged_at_transmission:
        epoch = epoch + _get_delay(meta, f"TRANSMIT_DELAY_{path[0]}")
    else:
        epoch = epoch + -_get_delay(meta, f"RECEIVE_DELAY_{path[-1]}")
    absent = np.full(len(values), np.nan)
    count = modulus_m = 0.0
    if kind == "RANGE":
        values, modulus_m = _convert_ranges(meta, values, unit, path, round_trip.ranges)
        low, high = 0.0, FARTHEST
    else:
        epoch, count = _centred(meta, epoch) if kind == "DOPPLER_INTEGRATED" else (epoch, 0.0)
        values = 1e3 * values / (2 if len(path) == 3 and _is_doppler_round_trip(reading, round_trip) else 1)
        low, high = -FASTEST, FASTEST
    if (is_wild := (values < low) | (values > high)).all():
        raise _UnusableError("they cannot be those of an Earth satellite; check their unit")
    for row in np.flatnonzero(is_wild)[:1]:
        raise reading.error(lines[row], f"{kind} = {cells[row]:.40} cannot be that of an Earth satellite")
    measured = (values, absent) if kind == "RANGE" else (absent, values)
    session = Session((names[station],), (names[satellite],), epoch, *measured)
    session.alerts = ("degraded_quality",) if meta.get("DATA_QUALITY").upper() == "DEGRADED" else ()
    session.signals["modulus_m"] = modulus_m
    # The signal reaches the k-th place on its path k light times after it leaves.
    tagged = 0 if is_tagged_at_transmission else len(path) - 1
    for field, who in (("satellite_lag", satellite), ("station_lag", station)):
        session.signals[field] = np.mean([k for k, participant in enumerate(path) if participant == who]) - tagged
    session.signals["count_s"], session.signals["is_raw"] = count, True
    return session


def _path(meta: Block) -> list[str]:
    if meta.get("MODE").upper() not in ("SEQUENTIAL", ""):
        raise _UnusableError(f"MODE = {meta.get('MODE'):.20} is not supported")
    if not meta.get("PATH"):
        message = "a segment has no PATH, and was taken as two-way: 1,2,1"
        meta.reading.note(Diagnostic("assumed_path", message, path="1,2,1"))
    path = (meta.get("PATH") or "1,2,1").replace(" ", "").split(",")
    if len(set(path)) != 2 or not (len(path) == 2 or (len(path) == 3 and path[0] == path[2])):
        raise _UnusableError(
            f"PATH = {meta.get('PATH'):.20} is not one-way or two-way between a station and a satellite"
        )
    return path


def _get_range_unit(meta: Block) -> str:
    unit = meta.get("RANGE_UNITS").lower() or "km"
    if unit != "s" and unit not in METRES:
        raise _UnusableError(f"RANGE_UNITS = {meta.get('RANGE_UNITS'):.20} is not supported; km and s are")
    return unit


def _convert_ranges(
    meta: Block, values: Floats, unit: str, path: list[str], is_round_trip: bool | None
) -> tuple[Floats, float]:
    """Return the one-way ranges without the participants' delays, and their modulus or zero, in metres."""
    leg_count = len(path) - 1
    is_assumed = is_round_trip is None and leg_count == 2
    if is_round_trip is None:
        is_round_trip = unit == "s"
    scale = METRES.get(unit, SPEED_OF_LIGHT) / (leg_count if is_round_trip else 1)
    modulus_m = max(_get_optional(meta, "RANGE_MODULUS", unit), 0.0) * scale
    if 0 < modulus_m < _MIN_MODULUS_M:
        raise _UnusableError(
            f"RANGE_MODULUS = {meta.get('RANGE_MODULUS'):.20} makes them ambiguous; the least that is supported is "
            f"{_MIN_MODULUS_M / 1e3:g} km one way"
        )
    if 0 < modulus_m < FARTHEST:
        message = f"the ranges are modulo {modulus_m / 1e3:g} km; a fit resolves that from its first guess"
        meta.reading.note(Diagnostic("range_modulus", message, modulus_m=modulus_m))
    if is_assumed:
        _note_round_trip(meta.reading, "ranges", "round_trip", is_round_trip)
    delays = [f"TRANSMIT_DELAY_{k}" for k in path[:-1]] + [f"RECEIVE_DELAY_{k}" for k in path[1:]]
    ranges = values * scale - SPEED_OF_LIGHT * sum(_get_delay(meta, key) for key in delays) / leg_count
    if 0 < modulus_m < FARTHEST:
        return np.where((ranges < 0) & (values >= 0), ranges % modulus_m, ranges), modulus_m
    return ranges, 0.0


def _is_doppler_round_trip(reading: Reading, round_trip: RoundTrip) -> bool:
    """Return the convention for Doppler. Unless it is given, it is the one given for ranges, or else half."""
    if round_trip.doppler is not None:
        return round_trip.doppler
    if round_trip.ranges is None or round_trip.ranges:
        _note_round_trip(reading, "range rates", "doppler_round_trip", bool(round_trip.ranges))
    return bool(round_trip.ranges)


def _note_round_trip(reading: Reading, subject: str, keyword: str, is_round_trip: bool) -> None:
    flag = keyword.replace("round_trip", "one_way" if is_round_trip else "round_trip").replace("_", "-")
    message = (
        f"two-way {subject} were taken as {'the whole' if is_round_trip else 'half of the'} round trip; if not, give "
        f"{keyword}={not is_round_trip} (--{flag})"
    )
    reading.note(Diagnostic("assumed_round_trip", message, **{keyword: is_round_trip}))


def _centred(meta: Block, epoch: Epoch) -> tuple[Epoch, float]:
    """The middle of each Doppler count, and its length."""
    for key in ("INTEGRATION_INTERVAL", "INTEGRATION_REF"):
        if not meta.get(key):
            raise _UnusableError(f"{key} is not stated, so the time of each count is unknown")
    count = _get_optional(meta, "INTEGRATION_INTERVAL", "s")
    reference = meta.get("INTEGRATION_REF").upper()
    if reference not in _TO_MIDDLE:
        raise meta.reading.error(meta.line_of("INTEGRATION_REF"), "INTEGRATION_REF must be START, MIDDLE or END")
    if not 0 <= count <= _LONGEST_COUNT:
        raise _UnusableError(f"INTEGRATION_INTERVAL = {count:g} is outside the valid range, 0 to {_LONGEST_COUNT:g} s")
    return epoch + _TO_MIDDLE[reference] * count, count


def _get_delay(meta: Block, key: str) -> float:
    if not abs(delay := _get_optional(meta, key, "s")) <= _MAX_DELAY:
        raise meta.reading.error(meta.line_of(key), f"{key} = {delay:g} s exceeds the limit of {_MAX_DELAY:g} s")
    return delay


def _get_optional(meta: Block, key: str, unit: str) -> float:
    """Return the value of `key` in `unit`, or zero if the segment omits it."""
    if not meta.get(key):
        return 0.0
    value, stated = meta.quantity(key)
    return min(max(value, -1e100), 1e100) * _get_unit_factor(meta.reading, meta.line_of(key), key, stated, unit)


def _get_unit_factor(reading: Reading, line: int, key: str, stated: str, unit: str) -> float:
    """Return the factor from the `stated` unit, which may be empty, to `unit`."""
    if unit == "s" and stated in _SHORT_TIME_UNITS:
        return _SHORT_TIME_UNITS[stated]
    try:
        return converted(1.0, stated, unit, key)
    except ValueError as error:
        raise reading.error(line, str(error)) from None
