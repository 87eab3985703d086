"""GMAT's report files, whose headings name a spacecraft and a parameter, as in Sat.EarthMJ2000Eq.X."""

import re
from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris, SpacecraftData
from dragmodel.earth.geodetic import geodetic_to_itrf
from dragmodel.earth.state import FARTHEST
from dragmodel.earth.time import JD_OF_DAY_ZERO, Epoch
from dragmodel.formats.labels import frame_named, is_unsupported
from dragmodel.formats.reading import Reading
from dragmodel.formats.segments import segmented_states
from dragmodel.formats.states import scaled
from dragmodel.formats.table_times import counted_times
from dragmodel.textio.table import MAX_HEADER_LENGTH, MAX_TITLE_LINES, Table, read_table
from dragmodel.textio.text import COMMENT
from dragmodel.units import DAY, Floats

SIGN = re.compile(
    r"\w\.(?:(?:UTC|TAI|TT|TDB|A1)(?:Gregorian|ModJulian)|Elapsed(?:Secs|Days)|Earth(?:MJ2000Eq|Fixed|ICRF)\.X)\b", re.I
)
_CELESTIAL_BODY = re.compile(
    r"Sun|Mercury|Venus|Earth|Luna|Moon|Mars|Jupiter|Saturn|Uranus|Neptune|Pluto|\w*Barycent(?:er|re)", re.I
)
_HEADING = re.compile(r"\b(\w{1,80})\.(?:(\w{1,80})\.)?(\w{1,80})")
_TIMES = [(scale, form) for form in ("GREGORIAN", "MODJULIAN") for scale in ("UTC", "TAI", "TT", "TDB", "A1")]
_ELAPSED_UNITS = {"SECS": 1.0, "DAYS": DAY}
_TIMES += [("ELAPSED", unit) for unit in _ELAPSED_UNITS]
_MOD_JULIAN_ZERO = 2430000.0
"""The Julian date from which GMAT counts, which is not the usual 2400000.5."""
_A1_MINUS_TAI = 0.0343817
_DEFAULT_SYSTEM = "EarthMJ2000Eq"
_POSITION, _VELOCITY, _GEODETIC = ("X", "Y", "Z"), ("VX", "VY", "VZ"), ("LATITUDE", "LONGITUDE", "ALTITUDE")
_SPACECRAFT = {
    "TOTALMASS": "mass_kg",
    "DRAGAREA": "drag_area_m2",
    "CD": "cd",
    "SRPAREA": "radiation_area_m2",
    "CR": "cr",
}


def parse_gmat_report(reading: Reading) -> list[Ephemeris]:
    lines = enumerate(reading.text.lines[: 2 * MAX_TITLE_LINES], 1)
    number, header = next(
        ((n, line) for n, line in lines if SIGN.search(line[:MAX_HEADER_LENGTH]) and not COMMENT.match(line)), (1, "")
    )
    titles: dict[str, dict[str, dict[str, str]]] = {}  # by spacecraft, coordinate system and parameter
    for match in _HEADING.finditer(header[:MAX_HEADER_LENGTH]):
        titles.setdefault(match[1], {}).setdefault(match[2] or "", {})[match[3].upper()] = match[0]
    placed = [name for name, systems in titles.items() if _coordinates(systems)]
    if not placed:
        raise reading.error(number, "this GMAT report has neither X, Y and Z nor Latitude, Longitude and Altitude")
    satellites = [name for name in placed if not _CELESTIAL_BODY.fullmatch(name)]
    if not satellites:
        raise reading.error(number, f"this GMAT report has the position of no spacecraft, only of {', '.join(placed)}")
    name = reading.satellite(dict.fromkeys(satellites, ()))
    system, columns = _coordinates(titles[name])[0]
    plain = [titles[name].get("", {}), *(systems.get("", {}) for systems in titles.values())]
    clocks = [(scale, form, own[scale + form]) for own in plain for scale, form in _TIMES if scale + form in own]
    if not clocks:
        raise reading.error(number, f"this GMAT report has no date: add the parameter {name:.40}.UTCGregorian")
    scale, form, title = min(clocks, key=lambda clock: clock[0] == "ELAPSED")
    columns |= {"TIME": title} | {key: plain[0][key] for key in _SPACECRAFT if key in plain[0]}
    table = read_table(reading.text, dict.fromkeys(columns.values(), ()))
    reading.adopt(table.assumptions)

    def vectors(keys: tuple[str, ...]) -> Floats:
        return scaled(np.stack([table.numbers(columns[key]) for key in keys], axis=1), 1e3)

    if "X" in columns:
        r, v = vectors(_POSITION), vectors(_VELOCITY) if columns.keys() >= set(_VELOCITY) else None
        frame = reading.frame(number, _label(system or reading.options.get("frame", _DEFAULT_SYSTEM)))
    else:
        limits = (90.0, 360.0, FARTHEST / 1e3)
        latitude, longitude, height = (table.numbers(columns[k], -x, x) for k, x in zip(_GEODETIC, limits, strict=True))
        r, v, frame = geodetic_to_itrf(np.radians(latitude), np.radians(longitude), height * 1e3), None, "ITRF"
    stated = {field: float(table.numbers(columns[key])[-1]) for key, field in _SPACECRAFT.items() if key in columns}
    arc = segmented_states(reading, table.lines, _epochs(reading, table, title, scale, form), r, v, frame)
    positive: dict[str, Any] = {field: value for field, value in stated.items() if value > 0}
    spacecraft = SpacecraftData(**positive)
    return [arc.replace(name=reading.name(name), spacecraft=spacecraft)]


def _coordinates(systems: dict[str, dict[str, str]]) -> list[tuple[str, dict[str, str]]]:
    """The sets of columns that place a spacecraft: first those in a known frame, and those with velocities."""
    cartesian = [
        (system, {key: titles[key] for key in (*_POSITION, *_VELOCITY) if key in titles})
        for system, titles in systems.items()
        if titles.keys() >= set(_POSITION)
    ]
    cartesian.sort(key=lambda item: (frame_named(_label(item[0] or _DEFAULT_SYSTEM)) is None, -len(item[1])))
    about_the_earth = {
        key: title for system in systems if system.upper() in ("", "EARTH") for key, title in systems[system].items()
    }
    is_geodetic = about_the_earth.keys() >= set(_GEODETIC)
    return cartesian + ([("", {key: about_the_earth[key] for key in _GEODETIC})] if is_geodetic else [])


def _label(system: str) -> str:
    """EarthMJ2000Eq is MJ2000Eq. A user may give a coordinate system any other name."""
    axes = system[len("Earth") :] if system.upper().startswith("EARTH") else ""
    return axes if frame_named(axes) or is_unsupported(axes) else system


def _epochs(reading: Reading, table: Table, title: str, scale: str, form: str) -> Epoch:
    if scale == "ELAPSED":
        seconds = scaled(table.numbers(title), _ELAPSED_UNITS[form])
        problem = f"this GMAT report has no date, only {title}"
        return reading.convert_elapsed_times(table.lines, seconds, problem)
    is_count = form == "MODJULIAN"
    cells = counted_times(table, title, JD_OF_DAY_ZERO - _MOD_JULIAN_ZERO, 1) if is_count else table.cells[title]
    epoch = reading.epochs(table.lines, cells, reading.time_scale(table.header.line, scale.replace("A1", "TAI")))
    return epoch + -_A1_MINUS_TAI if scale == "A1" else epoch
