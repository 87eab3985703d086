"""One file being read: its text, the user's options, and what had to be assumed."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from dragmodel.earth.eop import orientation_assumptions
from dragmodel.earth.frames import FRAMES
from dragmodel.earth.time import Epoch, TimeLike, from_ut1
from dragmodel.errors import Diagnostic, FileError, InputError
from dragmodel.formats.labels import GPS_MINUS_BDT, READ_SCALES, frame_named, is_named, is_unsupported, scale_named
from dragmodel.textio.dates import DATE_ORDERS, iso_times
from dragmodel.textio.text import Text, read_text
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import plain_text
from dragmodel.units import Floats, as_choice

METRES = {"m": 1.0, "km": 1e3, "ft": 0.3048, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
_MOST_NOTES = 12
_ZONE = re.compile(r"(?:Z|UTC|GMT|:\d[\d.,]* ?[+-][\d:]+)\s*$", re.IGNORECASE)
_PLAIN_ISO = re.compile(r"(?:19|2[01])\d\d-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?", re.ASCII)


class ReadOptions(TypedDict, total=False):
    """The keywords of every reader. Each settles what a file leaves open; None is the same as leaving it out."""

    frame: str | None
    time_scale: str | None
    length_unit: str | None
    date_order: str | None
    satellite: str | int | None
    encoding: str | None
    epoch: TimeLike | None


class MissingEpochError(FileError):
    """A file's times are elapsed times, and neither the file nor the option `epoch` gives their origin."""


def option(keyword: str) -> str:
    """An option as messages name it, for both the library and the command line."""
    return f"{keyword}= (--{keyword.replace('_', '-')})"


class Reading:
    """What every format's parser works from. Where a file is explicit it overrules an option, with a note."""

    def __init__(self, source: FilePath | Text, options: Mapping[str, Any]) -> None:
        self.options = _checked(options)
        self.origin = _convert_origin(options.get("epoch"), self.options.get("time_scale", "UTC"))
        self.text = read_text(source, self.options.get("encoding"))
        self.notes: dict[Diagnostic, None] = {}

    def error(self, line: int | None, message: str) -> FileError:
        return self.text.error(line, message)

    def note(self, diagnostic: Diagnostic) -> None:
        """Record `diagnostic` with the file's name, as its message's prefix and as its value `file`."""
        if len(self.notes) >= _MOST_NOTES:
            diagnostic = Diagnostic("diagnostics_omitted", "there are more notes than are shown", limit=_MOST_NOTES)
        sanitised = Diagnostic(diagnostic.code, plain_text(diagnostic, 600), **diagnostic.values)
        self.notes[sanitised.with_context(self.text.name, file=self.text.name)] = None

    def adopt(self, notes: Sequence[Diagnostic]) -> None:
        self.notes.update(dict.fromkeys(notes))

    def name(self, text: str) -> str:
        """A name from the file, as harmless text. Only a name can suffer from a guessed code page."""
        if not text.isascii():
            self.adopt(self.text.assumptions)
        return unicodedata.normalize("NFC", plain_text(text))

    def frame(self, line: int | None, label: str) -> str:
        return self._settled(line, "frame", label, frame_named(label), FRAMES)

    def time_scale(self, line: int | None, label: str) -> str:
        return self._settled(line, "time_scale", label, scale_named(label), READ_SCALES)

    def length_unit(self, line: int | None, label: str) -> str:
        return self._settled(line, "length_unit", label, label if label in METRES else None, ("m", "km"))

    def satellite(self, satellites: Mapping[str, Sequence[str]]) -> str:
        """Which satellite to read, of those given with their other names."""
        wanted = self.options.get("satellite")
        matches = [key for key, names in satellites.items() if wanted is None or is_named(wanted, key, *names)]
        if len(matches) == 1:
            return matches[0]
        listed = plain_text(", ".join(matches or satellites), 200)
        problem = f"there are {len(matches)} satellites" if matches else f"there is no satellite {wanted!r:.60}"
        raise self.error(None, f"{problem}; choose from {listed} with {option('satellite')}")

    def epochs(self, lines: Sequence[int], cells: Sequence[str], scale: str) -> Epoch:
        """Times in any usual spelling, on the clock of `scale`."""
        if self.origin is not None:
            message = f"the file has dates, so {option('epoch')} was not used"
            self.note(Diagnostic("ignored_option", message, option="epoch", value=self.origin.iso()))
        if scale == "BDT":
            return self.epochs(lines, cells, "GPS") + GPS_MINUS_BDT
        if scale == "UT1":
            reading = self.epochs(lines, cells, "TAI")
            self.adopt(orientation_assumptions(reading.tai.min(), reading.tai.max()) if len(reading) else [])
            return from_ut1(reading)
        if scale == "GLO":
            message = "GLO was taken as UTC, as SP3 and RINEX define it, and not as Moscow time, 3 hours ahead"
            self.note(Diagnostic("assumed_time_scale", message, time_scale="UTC"))
            scale = "UTC"
        if all(map(_PLAIN_ISO.fullmatch, cells)):
            try:
                return Epoch.of(np.array(cells, dtype="M8[ns]"), scale)
            except ValueError:
                pass  # the slower way finds the line
        times = iso_times(self.text, lines, cells, self.options.get("date_order"), note=self.note)
        try:
            return Epoch.of(np.array(times, dtype=object), scale)
        except InputError as error:
            raise self.error(lines[_first_bad(times, scale)], str(error)) from None

    def convert_elapsed_times(
        self, lines: Sequence[int], seconds: Floats, problem: str, origin: Epoch | None = None
    ) -> Epoch:
        """Add SI `seconds` to the file's `origin`, or else to the option `epoch`. With neither, raise `problem`."""
        origin = origin or self.origin
        if origin is None:
            message = (
                f"{problem}; give the UTC time at which the elapsed time is 0 with {option('epoch')}, "
                "as in --epoch 2024-05-11T03:00:00"
            )
            raise MissingEpochError(*self.error(None, message).args)
        try:
            return origin + seconds
        except InputError as error:
            raise self.error(lines[int(np.abs(seconds).argmax())], str(error)) from None

    def _settled(self, line: int | None, keyword: str, label: str, known: str | None, choices: Sequence[str]) -> str:
        given, subject = self.options.get(keyword), keyword.replace("_", " ")
        if not (known or given) and is_unsupported(label):
            remedy = f"have the file written in one of {', '.join(choices)}, as {option(keyword)} would only relabel it"
            raise self.error(line, f"the {subject} {label!r:.40} is standard but not supported: {remedy}")
        if known and given and known != given:
            message = f"the file gives its {subject} as {label}, so {option(keyword)} {given} was not used"
            self.note(Diagnostic("ignored_option", message, option=keyword, value=given, file_value=known))
        if settled := known or given:
            return settled
        problem = f"the {subject} {label!r:.40} is unknown or ambiguous" if label else f"the {subject} is not stated"
        caveat = ", but only if it is another name for that one" if label else ""
        raise self.error(line, f"{problem}: give {option(keyword)} as one of {', '.join(choices)}{caveat}")


def _first_bad(times: Sequence[str], scale: str) -> int:
    """By halving, since a time costs far less in an array than alone."""
    low, high = 0, len(times)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            Epoch.of(np.array(times[low:middle], dtype=object), scale)
            low = middle
        except InputError:
            high = middle
    return low


def _convert_origin(epoch: TimeLike | None, scale: str) -> Epoch | None:
    """Convert the option `epoch`. Like a time in the file, it is in the time `scale` unless it carries its own."""
    if epoch is None:
        return None
    has_zone = _ZONE.search(epoch[-40:]) if isinstance(epoch, str) else getattr(epoch, "tzinfo", None)
    try:
        return Epoch.single(Epoch.of(epoch, "UTC" if has_zone else scale), "it")
    except InputError as error:
        raise InputError(f"{option('epoch')}: {error}") from None


def _checked(options: Mapping[str, Any]) -> dict[str, str]:
    for keyword in options.keys() - ReadOptions.__annotations__.keys():
        raise InputError(f"{keyword} is not an option of the readers: {', '.join(ReadOptions.__annotations__)}")
    given = {keyword: str(value) for keyword, value in options.items() if value is not None and keyword != "epoch"}
    if "frame" in given:
        given["frame"] = frame_named(given["frame"]) or as_choice(given["frame"], FRAMES, "frame")
    if "time_scale" in given:
        scale = given["time_scale"]
        given["time_scale"] = scale_named(scale) or as_choice(scale, READ_SCALES, "time_scale")
    for keyword, choices in (("length_unit", METRES), ("date_order", DATE_ORDERS)):
        if keyword in given:
            given[keyword] = as_choice(given[keyword], choices, keyword)
    return given
