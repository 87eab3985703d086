"""The CCSDS Orbit Ephemeris Message, as KVN or XML."""

import itertools
import re
from dataclasses import dataclass, field

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.ccsds import (
    COVARIANCE_UNITS,
    ROW,
    SPACECRAFT_KEYS,
    STATE_UNITS,
    Block,
    entries_of,
)
from dragmodel.formats.covariance import TRIANGLE_SIZE, rows_for
from dragmodel.formats.reading import Reading
from dragmodel.formats.segments import BREAK_COMMENT, chained, useable
from dragmodel.textio.markup import Entry
from dragmodel.textio.numbers import cut_number_notes, numbers

_SPACECRAFT_COMMENT = re.compile(
    rf"({'|'.join(SPACECRAFT_KEYS)})\s*=\s*(\d+(?:\.\d*)?(?:[eE][+-]?\d\d?)?(?: *\[.{{1,20}}\])?)"
)


@dataclass
class _Rows:
    """Timed rows of numbers, still as text."""

    lines: list[int] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)

    def add(self, line: int, time: str, cells: list[str]) -> None:
        self.lines.append(line)
        self.times.append(time.removesuffix("Z"))
        self.cells += cells


@dataclass
class _Segment:
    metadata: Block
    states: _Rows = field(default_factory=_Rows)
    covariances: _Rows = field(default_factory=_Rows)
    covariance_frames: list[str] = field(default_factory=list)
    starts_at_a_break: bool = False


def parse_oem(reading: Reading) -> list[Ephemeris]:
    """One ephemeris for each object of each message."""
    arcs = []
    for message in _messages(reading):
        by_object: dict[tuple[str, str], list[Ephemeris]] = {}
        for arc in map(_ephemeris, message):
            by_object.setdefault((arc.name, arc.object_id), []).append(arc)
        arcs += [chained(reading, segments) for segments in by_object.values()]
    return arcs


def _messages(reading: Reading) -> list[list[_Segment]]:
    messages: list[list[_Segment]] = []
    segment, section, element = None, "", None
    for entry in itertools.chain(entries_of(reading.text, "OEM"), [Entry(0, "OEM", None)]):
        if entry.value is None:
            if segment and element:
                _add_element(segment, section, element)
            if section == "COVARIANCE_START" and entry.key != "COVARIANCE_STOP":
                raise reading.error(entry.line or None, "COVARIANCE_STOP is missing; the file may be cut short")
            section = entry.key
            element = Block(reading, entry.line) if section in ("STATEVECTOR", "COVARIANCEMATRIX") else None
            if section == "OEM":
                messages.append([])
                segment = None
            elif section in ("META_START", "METADATA") and messages:
                messages[-1].append(segment := _Segment(Block(reading, entry.line)))
        elif segment is None:
            if entry.key == ROW:
                raise reading.error(entry.line, f"{entry.value!r:.60} comes before META_START")
        elif entry.key == "COMMENT":
            if match := _SPACECRAFT_COMMENT.fullmatch(entry.value):  # as NASA gives them for the ISS
                segment.metadata.entries[match[1]] = Entry(entry.line, match[1], match[2])
            segment.starts_at_a_break |= entry.value == BREAK_COMMENT
        elif element:
            element.add(entry)
        elif section == "COVARIANCE_START":
            _add_covariance_line(segment, entry)
        elif entry.key == ROW:
            _add_state_line(segment, entry.line, entry.value)
        else:
            segment.metadata.add(entry)
    return messages


def _add_element(segment: _Segment, section: str, element: Block) -> None:
    if section == "STATEVECTOR":
        segment.states.add(element.line, element.required("EPOCH"), _cells(element, STATE_UNITS))
    else:
        segment.covariances.add(element.line, element.required("EPOCH"), _cells(element, COVARIANCE_UNITS))
        segment.covariance_frames.append(element.get("COV_REF_FRAME"))


def _cells(element: Block, units: dict[str, str]) -> list[str]:
    """As text in the standard's units, since numbers are far quicker to read together."""
    cells = map(element.required, units)
    return [
        cell if element.entries[key].unit in ("", unit) else repr(element.number(key, unit))
        for cell, (key, unit) in zip(cells, units.items(), strict=True)
    ]


def _add_state_line(segment: _Segment, line: int, row: str) -> None:
    time, *cells = row.split()
    if cells and ":" in cells[0]:
        time = f"{time}T{cells.pop(0)}"
    if len(cells) not in (6, 9):
        message = f"a state is a time and 6 or 9 numbers, not {row!r:.60}; the file may be cut short"
        raise segment.metadata.reading.error(line, message)
    segment.states.add(line, time, cells[:6])


def _add_covariance_line(segment: _Segment, entry: Entry) -> None:
    rows, value = segment.covariances, entry.value or ""
    if entry.key == "EPOCH":
        _check_triangles(segment)
        rows.add(entry.line, value, [])
        segment.covariance_frames.append("")
    elif not rows.lines or entry.key not in (ROW, "COV_REF_FRAME"):
        raise segment.metadata.reading.error(entry.line, "a covariance is EPOCH, COV_REF_FRAME and six rows of numbers")
    elif entry.key == ROW:
        rows.cells += value.split()
    else:
        segment.covariance_frames[-1] = value


def _check_triangles(segment: _Segment) -> None:
    rows = segment.covariances
    if len(rows.cells) != TRIANGLE_SIZE * len(rows.lines):
        raise segment.metadata.reading.error(rows.lines[-1], f"this covariance does not have {TRIANGLE_SIZE} numbers")


def _ephemeris(segment: _Segment) -> Ephemeris:
    metadata, rows = segment.metadata, segment.states
    reading = metadata.reading
    metadata.check_centre()
    if not rows.lines:
        raise reading.error(metadata.line, "this segment has no states; the file may be cut short")
    epoch = reading.epochs(rows.lines, rows.times, metadata.time_scale())
    arc = metadata.ephemeris(rows.lines, epoch, numbers(reading.text, rows.lines, rows.cells, "a state's component"))
    if metadata.get("STOP_TIME") and metadata.time("STOP_TIME") - arc.epoch[-1] > 1e-3:
        shortfall = f"the states end at {rows.times[-1]}, before STOP_TIME; the file may be cut short"
        if rows.lines[-1] == len(reading.text.lines) and reading.text.text.endswith(rows.cells[-1]):
            raise reading.error(rows.lines[-1], shortfall)
        reading.note(Diagnostic("ends_before_stop_time", shortfall, last_time=rows.times[-1]))
    reading.adopt(cut_number_notes(reading.text, rows.cells[-1], rows.cells[5:-1:6] or rows.cells[3:5]))
    start, stop = (metadata.time(k) if metadata.get(k) else None for k in ("USEABLE_START_TIME", "USEABLE_STOP_TIME"))
    arc = useable(_with_covariances(arc, segment, start, stop) if segment.covariances.lines else arc, start, stop)
    if not len(arc):
        raise reading.error(metadata.line, "no state lies between USEABLE_START_TIME and USEABLE_STOP_TIME")
    return arc.replace(breaks=[arc.epoch[0]]) if segment.starts_at_a_break else arc


def _with_covariances(arc: Ephemeris, segment: _Segment, start: Epoch | None, stop: Epoch | None) -> Ephemeris:
    """The padding outside the useable span needs none of its own, and takes that of a state inside."""
    rows, reading = segment.covariances, segment.metadata.reading
    _check_triangles(segment)
    triangles = numbers(reading.text, rows.lines, rows.cells, "an element of this covariance").reshape(
        -1, TRIANGLE_SIZE
    )
    times = reading.epochs(rows.lines, rows.times, segment.metadata.time_scale())
    if (chosen := rows_for(reading, arc, times, arc.between(start, stop).epoch)) is None:
        return arc
    return segment.metadata.with_covariance(arc, (segment.covariance_frames[i] for i in chosen), triangles[chosen])
