"""STK's ephemeris files (.e), as described in "Ephemeris File Format" of STK's help."""

import itertools
import re
from dataclasses import dataclass, field

import erfa
import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.geodetic import geodetic_to_itrf
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.ccsds import Block
from dragmodel.formats.covariance import LOWER_TRIANGLE, TRIANGLE_SIZE, rows_for, with_covariance
from dragmodel.formats.labels import scale_named, squashed
from dragmodel.formats.reading import METRES, Reading
from dragmodel.formats.segments import segmented_states
from dragmodel.formats.states import scaled
from dragmodel.textio.dates import fill_padded_fields
from dragmodel.textio.markup import Entry
from dragmodel.textio.numbers import numbers
from dragmodel.textio.text import COMMENT
from dragmodel.units import DAY, HOUR, Floats

FIRST_LINE = re.compile(r"stk\.v\.\d|BEGIN\s+Ephemeris\s*$", re.IGNORECASE)
_LAYOUT = re.compile(r"EPHEMERIS(|ECI|J2000|ECF|LLA|LLR)TIMEPOS(VEL(?:ACC)?)?")
_FRAMES_OF_LAYOUTS = {"ECI": "J2000", "J2000": "J2000", "ECF": "Fixed", "LLA": "Fixed"}
_FRAMES_OF_EPOCH = {"MEANOFEPOCH": "MOD", "TRUEOFEPOCH": "TOD", "TEMEOFEPOCH": "TEME"}
_UNITS = {"METERS": "m", "KILOMETERS": "km", "FEET": "ft", "CENTIMETERS": "cm", "MILLIMETERS": "mm"}
_ELAPSED = {"EPSEC": 1.0, "EPMIN": 60.0, "EPHR": HOUR, "EPHOUR": HOUR, "EPDAY": DAY, "EPDAYS": DAY}
_SPELLED_TIME = re.compile(r'"?(\d{1,2} +[A-Za-z]{3} +\d{4} +[\d:.]+)"?\s*|"?(\S+?)"?(?:\s+|$)')
_COVARIANCE = "COVARIANCETIMEPOSVEL"
_BOUNDARIES = "SEGMENTBOUNDARYTIMES"


@dataclass
class _File:
    keywords: Block
    tables: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    """The numbered lines of numbers after each keyword that has any."""
    is_closed: bool = False


def parse_stk(reading: Reading) -> list[Ephemeris]:
    """One ephemeris for each of the files that follow one another in the text."""
    files: list[_File] = []
    table = ""
    for number, raw in enumerate(reading.text.lines, 1):
        line = fill_padded_fields(raw.strip())
        if not line or COMMENT.match(line):
            continue
        if line[0] in '+-."0123456789' and files and not files[-1].is_closed:
            files[-1].tables.setdefault(table, []).append((number, line))
            continue
        key, value = [*line.split(maxsplit=1), ""][:2]
        key, value = key.upper(), value.partition("#")[0].strip(' \t"')
        if (key, value.upper()) == ("BEGIN", "EPHEMERIS"):
            files.append(_File(Block(reading, number)))
        elif not files or files[-1].is_closed:
            continue
        elif key == "END":
            files[-1].is_closed, table = value.upper() == "EPHEMERIS", ""
        else:
            table = value.upper() if key == "BEGIN" else key
            files[-1].keywords.add(Entry(number, table, "" if key == "BEGIN" else value))
    if not files:
        raise reading.error(
            None, "this STK file has no BEGIN Ephemeris; of STK's files, only ephemerides (.e) are read"
        )
    return [_ephemeris(reading, file) for file in files]


def _ephemeris(reading: Reading, file: _File) -> Ephemeris:
    keywords = file.keywords
    if not file.is_closed:
        raise reading.error(len(reading.text.lines), "END Ephemeris is missing; the file may be cut short")
    keywords.check_centre("CENTRALBODY")
    layout, (kind, rates) = _layout(reading, file)
    rows = file.tables[layout]
    if keywords.get("NUMBEROFEPHEMERISPOINTS") and (count := keywords.number("NUMBEROFEPHEMERISPOINTS", "")) != len(
        rows
    ):
        message = f"NumberOfEphemerisPoints is {count:g}, but there are {len(rows)}, and all were read"
        reading.note(Diagnostic("epoch_count_mismatch", message, declared_count=count, epoch_count=len(rows)))
    lines = [number for number, _ in rows]
    epoch, values = _timed_rows(reading, keywords, rows, 3 + len(rates))  # VEL has three letters, and so has ACC
    unit = keywords.get("DISTANCEUNIT") or reading.options.get("length_unit", "m")
    metres = METRES[reading.length_unit(keywords.line_of("DISTANCEUNIT"), _UNITS.get(unit.upper(), unit.lower()))]
    r, v = scaled(values[:, :3], metres), scaled(values[:, 3:6], metres) if rates else None
    if kind in ("LLA", "LLR"):
        r, v = _from_angles(reading, lines, values[:, :2], r[:, 2], is_geodetic=kind == "LLA"), None
    frame, frozen_at = _frame(reading, keywords, kind)
    if frozen_at:
        rotation = frame_rotation(frame, frozen_at)[0]
        r, v = r @ rotation, None if v is None else v @ rotation
    boundaries = _timed_rows(reading, keywords, file.tables[_BOUNDARIES], 0)[0] if _BOUNDARIES in file.tables else None
    arc = segmented_states(reading, lines, epoch, r, v, "GCRF" if frozen_at else frame, boundaries)
    for name in file.tables.keys() - {layout, _BOUNDARIES, _COVARIANCE}:
        if not name.startswith("TRENDINGCONTROL"):
            message = f"the numbers from line {file.tables[name][0][0]} on ({name.lower():.40}) were not used"
            reading.note(Diagnostic("ignored_table", message, line=file.tables[name][0][0], table=name[:40]))
    return _with_covariances(reading, file, arc, metres, frame, frozen_at) if _COVARIANCE in file.tables else arc


def _layout(reading: Reading, file: _File) -> tuple[str, tuple[str, str]]:
    """The keyword above the states, with its kind of coordinates and its rates."""
    names = [name for name in file.tables if name.startswith("EPHEMERIS")]
    if len(names) != 1:
        raise reading.error(file.keywords.line, f"there are {len(names)} tables such as EphemerisTimePosVel, not one")
    if match := _LAYOUT.fullmatch(names[0]):
        return names[0], (match[1], match[2] or "")
    raise reading.error(
        file.keywords.line_of(names[0]),
        f"the layout {names[0]:.40} is not supported: export EphemerisTimePosVel, or the LLA or LLR one",
    )


def _timed_rows(reading: Reading, keywords: Block, rows: list[tuple[int, str]], width: int) -> tuple[Epoch, Floats]:
    lines, times, cells = [number for number, _ in rows], [], []
    for number, line in rows:
        match = _SPELLED_TIME.match(line)
        values = line[match.end() :].split() if match else []
        if match is None or len(values) != width:
            raise reading.error(number, f"{line!r:.60} is not a time and {width} numbers")
        times.append(match[1] or match[2])
        cells += values
    return _epochs(reading, keywords, lines, times), numbers(reading.text, lines, cells, "a value").reshape(
        len(rows), width
    )


def _epochs(reading: Reading, keywords: Block, lines: list[int], times: list[str]) -> Epoch:
    label = keywords.get("TIMEFORMAT") or "EpSec"
    if unit := _ELAPSED.get(squashed(label)):
        origin = _date(reading, keywords, "SCENARIOEPOCH") if keywords.get("SCENARIOEPOCH") else None
        seconds = scaled(numbers(reading.text, lines, times, "the time"), unit)
        return reading.convert_elapsed_times(lines, seconds, "SCENARIOEPOCH is missing", origin)
    scale = "UTC" if squashed(label) == "ISOYMD" else scale_named(label)
    if scale is None or not all(":" in time for time in times):
        message = f"the TimeFormat {label!r:.40} is not supported for these times: use EpSec, UTCG or ISO-YMD"
        raise reading.error(keywords.line_of("TIMEFORMAT"), message)
    return reading.epochs(lines, times, scale)


def _date(reading: Reading, keywords: Block, key: str) -> Epoch:
    line, time = keywords.line_of(key), keywords.required(key).removesuffix("UTCG").strip(' "')
    return reading.epochs([line], [time], reading.time_scale(line, "UTC"))[0]


def _frame(reading: Reading, keywords: Block, kind: str) -> tuple[str, Epoch | None]:
    """The frame, and the time at which it is frozen if it is. STK's default is the Earth-fixed one."""
    line, label = keywords.line_of("COORDINATESYSTEM"), _FRAMES_OF_LAYOUTS.get(kind) or keywords.get("COORDINATESYSTEM")
    if frame := _FRAMES_OF_EPOCH.get(squashed(label)):
        return frame, _date(reading, keywords, "COORDINATESYSTEMEPOCH")
    if not label and "frame" not in reading.options:
        message = "there is no CoordinateSystem, so the frame was taken as Fixed, as STK takes it"
        reading.note(Diagnostic("assumed_frame", message, frame="ITRF"))
        label = "Fixed"
    return reading.frame(line, "ICRF" if squashed(label) == "INERTIAL" else label), None


def _from_angles(reading: Reading, lines: list[int], degrees: Floats, length: Floats, is_geodetic: bool) -> Floats:
    for row in np.flatnonzero((np.abs(degrees) > (90, 360)).any(axis=1))[:1]:
        raise reading.error(lines[row], "latitude {:g}, longitude {:g} is not on the Earth".format(*degrees[row]))
    latitude, longitude = np.radians(degrees).T
    return geodetic_to_itrf(latitude, longitude, length) if is_geodetic else erfa.s2p(longitude, latitude, length)


def _with_covariances(
    reading: Reading, file: _File, arc: Ephemeris, metres: float, frame: str, frozen_at: Epoch | None
) -> Ephemeris:
    """A matrix may run over several lines."""
    keywords, count = file.keywords, 0
    rows: list[tuple[int, str]] = []
    for number, line in file.tables[_COVARIANCE]:
        if count:
            rows[-1] = (rows[-1][0], f"{rows[-1][1]} {line}")
            count -= len(line.split())
        else:
            rows.append((number, line))
            count = TRIANGLE_SIZE - len(_SPELLED_TIME.sub("", line, 1).split())
        if count < 0:
            break
    times, triangles = _timed_rows(reading, keywords, rows, TRIANGLE_SIZE)
    if squashed(keywords.get("COVARIANCEFORMAT")) in ("UPPERTRIANGULAR", "UT"):
        places = np.zeros((6, 6), dtype=int)
        places[np.triu_indices(6)] = range(TRIANGLE_SIZE)
        triangles = triangles[:, places.T[LOWER_TRIANGLE]]
    if (chosen := rows_for(reading, arc, times)) is None:
        return arc
    label = keywords.get("COVARIANCECOORDINATESYSTEM")
    labels = itertools.repeat(label or frame, len(arc))
    return with_covariance(reading, arc, labels, scaled(triangles[chosen], metres**2), None if label else frozen_at)
