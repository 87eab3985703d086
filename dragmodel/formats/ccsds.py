"""What the CCSDS orbit messages (502.0-B) share: keywords in KVN or XML, metadata, units and covariances."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from dragmodel.earth.ephemeris import Ephemeris, SpacecraftData
from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.covariance import FRAMES_OF_DATE, LOWER_TRIANGLE, with_covariance
from dragmodel.formats.labels import squashed
from dragmodel.formats.reading import Reading
from dragmodel.formats.states import checked_states, scaled
from dragmodel.formats.unit_labels import converted
from dragmodel.textio.markup import Entry, xml_entries
from dragmodel.textio.numbers import cut_number_notes, number
from dragmodel.textio.text import Text
from dragmodel.units import Floats

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
COVARIANCE_KEYS = tuple(f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}" for i, j in zip(*LOWER_TRIANGLE, strict=True))
SPACECRAFT_KEYS = {
    "MASS": "mass_kg",
    "DRAG_AREA": "drag_area_m2",
    "DRAG_COEFF": "cd",
    "SOLAR_RAD_AREA": "radiation_area_m2",
    "SOLAR_RAD_COEFF": "cr",
}
STATE_UNITS = dict(zip(STATE_KEYS, 3 * ["km"] + 3 * ["km/s"], strict=True))
COVARIANCE_UNITS = {key: ("km**2", "km**2/s", "km**2/s**2")[key.count("_DOT")] for key in COVARIANCE_KEYS}
SPACECRAFT_UNITS = dict(zip(SPACECRAFT_KEYS, ("kg", "m**2", "", "m**2", ""), strict=True))
ROW = ""
"""The key of a KVN line that holds only values."""
_MESSAGES = ("OEM", "OPM", "OMM", "OCM", "TDM", "AEM", "APM", "ACM", "CDM", "RDM")
_VERSION = re.compile(r"CCSDS_(\w{3})_VERS")
_OPENING = re.compile(rf"^[ \t]*CCSDS_(\w{{3}})_VERS|<(?:\w{{1,20}}:)?({'|'.join(_MESSAGES)})[\s>]", re.I | re.M)


def kinds_of_messages(reading: Reading, wanted: Collection[str]) -> set[str]:
    """Which of the `wanted` kinds a file holds. If there are any, the other kinds get a note."""
    kinds = {(kvn or xml).upper() for kvn, xml in _OPENING.findall(reading.text.text)}
    if (others := sorted(kinds.difference(wanted))) and kinds.intersection(wanted):
        message = f"the file's {' and '.join(others)} messages were not used"
        reading.note(Diagnostic("messages_ignored", message, message_types=others))
    return kinds.intersection(wanted)


def entries_of(text: Text, kind: str) -> Iterator[Entry]:
    """The keywords of the messages of one kind. A message ends where the next begins."""
    is_wanted = False
    for entry in entries(text):
        if entry.key in _MESSAGES:
            is_wanted = entry.key == kind
        if is_wanted:
            yield entry


def entries(text: Text) -> Iterator[Entry]:
    """The keywords of either encoding. A message opens with the block OEM, OPM or OMM."""
    if text.text.startswith("<", text.start):
        yield from xml_entries(text)
        return
    started = False
    for line_number, raw in enumerate(text.lines, 1):
        line = raw.strip()
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if version := _VERSION.fullmatch(key):
            started = True
            yield Entry(line_number, version[1], None)
        elif not started or not line or line[0] == "#":
            continue
        elif key.startswith("COMMENT"):
            yield Entry(line_number, "COMMENT", line[len("COMMENT") :].strip())
        elif equals and key:
            yield Entry(line_number, key, value.strip())
        else:
            is_block = key.endswith(("_START", "_STOP"))
            yield Entry(line_number, key, None) if is_block else Entry(line_number, ROW, line)


@dataclass
class Block:
    """Keywords that belong together, from the given line on."""

    reading: Reading
    line: int
    entries: dict[str, Entry] = field(default_factory=dict)
    manoeuvres: list[Block] = field(default_factory=list)

    def add(self, entry: Entry) -> None:
        known = self.entries.setdefault(entry.key, entry)
        if known.value != entry.value:
            raise self.reading.error(entry.line, f"{entry.key} was already given on line {known.line}")

    def get(self, key: str) -> str:
        return (self.entries[key].value or "") if key in self.entries else ""

    def line_of(self, key: str) -> int:
        return self.entries[key].line if key in self.entries else self.line

    def required(self, key: str) -> str:
        if value := self.get(key):
            return value
        raise self.reading.error(self.line_of(key), f"{key} is missing; the file may be cut short")

    def quantity(self, key: str) -> tuple[float, str]:
        """A number and its unit, which may be empty."""
        value, _, unit = self.required(key).partition("[")
        self.reading.adopt(self.cut_notes(key))
        try:
            return number(value.strip(), key), (unit.strip(" ]") or self.entries[key].unit).lower()
        except ValueError as error:
            raise self.reading.error(self.line_of(key), str(error)) from None

    def cut_notes(self, key: str) -> list[Diagnostic]:
        """A note if the file stops in this value, which may then lack digits."""
        text, value = self.reading.text, self.get(key)
        if not text.text.endswith(value) or value.endswith("]") or self.line_of(key) != len(text.lines):
            return []
        return cut_number_notes(text, value)

    def number(self, key: str, unit: str) -> float:
        """A value in `unit`, the standard's, which it has unless it names another."""
        value, stated = self.quantity(key)
        try:
            return converted(value, stated, unit, key)
        except ValueError as error:
            raise self.reading.error(self.line_of(key), str(error)) from None

    def time_scale(self) -> str:
        return self.reading.time_scale(self.line_of("TIME_SYSTEM"), self.get("TIME_SYSTEM"))

    def time(self, key: str) -> Epoch:
        return self.reading.epochs([self.line_of(key)], [self.required(key)], self.time_scale())[0]

    def identity(self) -> dict[str, Any]:
        names = {"name": self.get("OBJECT_NAME"), "object_id": self.get("OBJECT_ID")}
        return {key: "" if value.upper() == "UNKNOWN" else self.reading.name(value) for key, value in names.items()}

    def check_centre(self, key: str = "CENTER_NAME") -> None:
        if squashed(centre := self.get(key)) not in ("EARTH", "399", ""):
            message = f"the orbit is about {centre!r:.40}; only orbits about the Earth can be read"
            raise self.reading.error(self.line_of(key), message)

    def frame(self) -> str:
        return self.reading.frame(self.line_of("REF_FRAME"), self.get("REF_FRAME"))

    def frame_epoch(self, frame: str) -> Epoch | None:
        """The time at which a frame of date is frozen, if it is."""
        return self.time("REF_FRAME_EPOCH") if frame in FRAMES_OF_DATE and self.get("REF_FRAME_EPOCH") else None

    def spacecraft(self) -> SpacecraftData:
        """Read the spacecraft. A zero coefficient on a stated area turns that force off (502.0-B-3, 3.2.4.5-6).

        Any other zero is how producers say that they have no value.
        """
        values = {
            name: self.number(key, SPACECRAFT_UNITS[key]) for key, name in SPACECRAFT_KEYS.items() if self.get(key)
        }
        stated: dict[str, Any] = {name: value for name, value in values.items() if value > 0}
        for coefficient, area in (("cd", "drag_area_m2"), ("cr", "radiation_area_m2")):
            if values.get(coefficient) == 0 and area in stated:
                stated[coefficient] = 0.0
        return SpacecraftData(**stated)

    def with_covariance(self, arc: Ephemeris, labels: Iterable[str], triangles_km: Floats) -> Ephemeris:
        """The states with a covariance each, in the frames that `labels` name, or else in that of the states."""
        frame, triangles = self.frame(), scaled(triangles_km, 1e6)
        return with_covariance(self.reading, arc, (x or frame for x in labels), triangles, self.frame_epoch("TOD"))

    def ephemeris(self, lines: Sequence[int], epoch: Epoch, states_km: Floats) -> Ephemeris:
        """States under this block's metadata."""
        frame, states = self.frame(), scaled(states_km, 1e3).reshape(-1, 2, 3)
        if frozen_at := self.frame_epoch(frame):
            frame, states = "GCRF", states @ frame_rotation(frame, frozen_at)[0]
        r, v = states[:, 0], states[:, 1]
        return checked_states(self.reading, lines, epoch, r, v, frame, spacecraft=self.spacecraft(), **self.identity())


def blocks(reading: Reading, kind: str) -> Iterator[Block]:
    """Each OPM or OMM of a file as one block, with a block of its own for each manoeuvre."""
    block = None
    for entry in entries_of(reading.text, kind):
        if entry.key == kind:
            if block:
                yield block
            block = Block(reading, entry.line)
        elif entry.key == ROW:
            raise reading.error(entry.line, f"{entry.value!r:.60} is not KEYWORD = value; the file may be cut short")
        elif block is None or entry.value is None or entry.key.startswith(("USER_DEFINED", "COMMENT")):
            continue
        elif entry.key.startswith("MAN_"):
            if not block.manoeuvres or entry.key in block.manoeuvres[-1].entries:
                block.manoeuvres.append(Block(reading, entry.line))
            block.manoeuvres[-1].add(entry)
        else:
            block.add(entry)
    if block:
        yield block
