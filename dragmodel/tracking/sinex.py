"""Station coordinates, post-seismic motion and eccentricities in SINEX 2, such as the ILRS's SLRF2020."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dragmodel.textio.numbers import number
from dragmodel.textio.text import Text
from dragmodel.units import DAY, YEAR, Floats

_TIME = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})", re.ASCII)
_FIXED_COLUMNS = re.compile(r"(XYZ|UNE)(.{9})(.{9})(.{9})\s*(\S*)")
"""Large eccentricities fill their columns, and touch."""
_COMPONENTS = {"STAX": "m", "STAY": "m", "STAZ": "m", "VELX": "m/y", "VELY": "m/y", "VELZ": "m/y"}
_RELAXATION = re.compile(r"([AT])(EXP|LOG)_([ENUH])")
_AXES = ("XYZ", "UNE")
_FARTHEST_ECCENTRICITY = 1e5


@dataclass(frozen=True, eq=False)
class Solution:
    """A marker that moves evenly. Times are `utc` counts."""

    start: float
    end: float
    reference: float
    position: Floats
    velocity: Floats
    """m/s."""


@dataclass(frozen=True, eq=False)
class Eccentricity:
    """From a marker to the telescope."""

    start: float
    end: float
    is_local: bool
    """Whether the vector is up, north and east, as against x, y and z."""
    vector: Floats
    occupancy: str
    """The ILRS's eight digits for a system on a pad, if the file has them."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One term of a site's creep after an earthquake, as in the ITRF's post-seismic deformation models."""

    start: float
    axis: int
    """Up, north or east."""
    is_logarithmic: bool
    amplitude: float
    time_constant: float

    def at(self, utc: Floats) -> Floats:
        x = np.maximum(utc - self.start, 0.0) / self.time_constant
        return self.amplitude * (np.log1p(x) if self.is_logarithmic else -np.expm1(-x))


def is_sinex(text: Text) -> bool:
    return bool(re.search(r"^\s*%=SNX|^\+(SOLUTION|SITE)/", text.text, re.MULTILINE))


def find_post_seismic_frame(text: Text) -> str | None:
    """Return the name of the reference frame in `text`, if its linear motions exclude post-seismic deformation."""
    names = re.findall(r"(?:SLRF|ITRF)20(?:14|20)", text.text.partition("+SOLUTION")[0])
    return max(names, default=None)  # a header also names the frames that its own was built from


def read_solutions(text: Text) -> dict[str, list[Solution]]:
    """By site code, in order of their start."""
    spans: dict[tuple[str, ...], tuple[float, float]] = {}
    values: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for line, words in _rows(text, "SOLUTION/EPOCHS", 6):
        spans[tuple(words[:3])] = _span(text, line, words[4:6])
    for line, words in _rows(text, "SOLUTION/ESTIMATE", 9):
        if (kind := words[1]) in _COMPONENTS:
            if words[6] != _COMPONENTS[kind]:
                raise text.error(line, f"{kind} is in {words[6]}, not in {_COMPONENTS[kind]}")
            own = values[tuple(words[2:5])]
            own[kind], own["line"] = _number(text, line, words[8], kind), line
            own.setdefault("reference", _time(text, line, words[5], 0.0))
    solutions = defaultdict(list)
    for key, own in values.items():
        vector = np.array([own.get(kind, math.nan if kind.startswith("STA") else 0.0) for kind in _COMPONENTS])
        if not vector.any():
            continue  # the place is kept for a site to come
        if not (6.34e6 < math.hypot(*vector[:3]) < 6.39e6 and math.hypot(*vector[3:]) < 100):
            raise text.error(int(own["line"]), f"site {key[0]} lacks a coordinate, or is not at rest on the ground")
        span = spans.get(key, (-math.inf, math.inf))
        solutions[key[0].upper()].append(Solution(*span, own["reference"], vector[:3], vector[3:] / YEAR))
    return {code: sorted(own, key=lambda solution: solution.start) for code, own in solutions.items()}


def read_relaxations(text: Text) -> dict[str, list[Relaxation]]:
    """By site code. Each amplitude, such as ALOG_E, is followed by its time constant, TLOG_E."""
    found, amplitudes = defaultdict(list), {}
    for line, words in _rows(text, "SOLUTION/ESTIMATE", 9):
        if match := _RELAXATION.fullmatch(words[1]):
            key, value = (words[2], words[5], match[2], match[3]), _number(text, line, words[8], words[1])
            if match[1] == "A":
                amplitudes[key] = value
            elif key not in amplitudes or value <= 0:
                raise text.error(line, f"{words[1]} must be a positive number of years, and follow its amplitude")
            else:
                start, axis = _time(text, line, words[5], 0.0), "UNE".index(match[3].replace("H", "U"))
                found[words[2].upper()].append(
                    Relaxation(start, axis, match[2] == "LOG", amplitudes.pop(key), value * YEAR)
                )
    return dict(found)


def read_eccentricities(text: Text) -> dict[str, list[Eccentricity]]:
    """By site code; empty if the file has none."""
    found = defaultdict(list)
    for line, words in _rows(text, "SITE/ECCENTRICITY", 7):
        axes, *cells = words[6:]
        touch = axes not in _AXES or any(cell.count(".") > 1 for cell in cells)
        if touch and (match := _FIXED_COLUMNS.search(text.lines[line - 1])):
            axes, *cells = map(str.strip, match.groups())
        vector = np.array([_number(text, line, cell, "the eccentricity") for cell in cells[:3]])
        if axes not in _AXES or len(vector) < 3 or math.hypot(*vector) > _FARTHEST_ECCENTRICITY:
            raise text.error(line, "an eccentricity must be XYZ or UNE, then three lengths in metres")
        span = _span(text, line, words[4:6])
        found[words[0].upper()].append(Eccentricity(*span, axes == "UNE", vector, "".join(cells[3:4])))
    return dict(found)


def _rows(text: Text, block: str, columns: int) -> Iterator[tuple[int, list[str]]]:
    inside = False
    for line_number, line in enumerate(text.lines, 1):
        words = line.split()
        if words and words[0].upper() in (f"+{block}", f"-{block}"):
            inside = words[0][0] == "+"
        elif inside and words and words[0][0] != "*":
            if len(words) < columns:
                raise text.error(line_number, f"a row of {block} needs {columns} columns: {line.strip()!r:.100}")
            yield line_number, words
    if inside:
        raise text.error(len(text.lines), f"the block {block} never ends: the file may be cut short")


def _span(text: Text, line: int, cells: list[str]) -> tuple[float, float]:
    return _time(text, line, cells[0], -math.inf), _time(text, line, cells[1], math.inf) + 1


def _time(text: Text, line: int, cell: str, unset: float) -> float:
    """The `utc` count of year:day:second. All zeros leave the time open."""
    if not (match := _TIME.fullmatch(cell)):
        raise text.error(line, f"{cell!r:.40} is not a time such as 15:001:00000")
    year, day, second = map(int, match.groups())
    if not year + day + second:
        return unset
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return float((np.datetime64(f"{year:04d}", "D") - np.datetime64("2000", "D")).astype(int) + day - 1) * DAY + second


def _number(text: Text, line: int, cell: str, name: str) -> float:
    try:
        return number(cell, name)
    except ValueError as error:
        raise text.error(line, str(error)) from None
