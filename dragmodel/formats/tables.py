"""Tables of states, Cartesian or geodetic, and tables of points at which to evaluate an atmosphere."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.geodetic import geodetic_to_itrf
from dragmodel.earth.state import FARTHEST, GM
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, warn_of
from dragmodel.formats.annotations import check_annotation_column
from dragmodel.formats.reading import METRES, Reading, ReadOptions, option
from dragmodel.formats.screening.no_fix import rows_with_a_fix
from dragmodel.formats.screening.validity_flags import select_flag_columns
from dragmodel.formats.states import LOWEST, checked_states, scaled
from dragmodel.formats.table_frames import table_frame
from dragmodel.formats.table_times import TIME_COLUMNS, table_epochs
from dragmodel.textio.headings import matched
from dragmodel.textio.table import Table, find_header, read_table
from dragmodel.textio.text import Text
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Floats

_GEODETIC = {
    "lat": ("latitude", "glat", "lat_n", "latitude_n", "lat_north", "latitude_north"),
    "lon": ("longitude", "long", "lng", "glon", "lon_e", "longitude_e", "lon_east", "longitude_east"),
    "alt": ("altitude", "height", "h", "hgt", "ellipsoidal_height"),
}
_POSITION = {axis: (f"r{axis}", f"pos{axis}", f"position{axis}", f"{axis}pos", f"{axis}position") for axis in "xyz"}
_VELOCITY = {
    f"v{axis}": (f"{axis}dot", f"vel{axis}", f"velocity{axis}", f"{axis}vel", f"{axis}velocity") for axis in "xyz"
}
_LABELS = {
    "frame": ("ref_frame", "reference_frame", "coordinate_system"),
    "name": ("object_name", "satellite", "sat", "object", "norad_id"),
}
_INDICES = {"f107": (), "f107_mean": ("f107a",), "ap": ()}
_ORBITAL_HEIGHTS = {"km": (80.0, 2500.0), "m": (80e3, 2500e3)}
"""Heights with no unit that all lie in one of these spans are in its unit."""
_HIGHEST_FAST_ORBIT = 2e7
"""Metres from the centre. Farther out, a satellite can be nearly at rest in the ITRF."""
STATE_COLUMNS = {**TIME_COLUMNS, **_POSITION, **_VELOCITY, **_GEODETIC, **_LABELS}


@dataclass(frozen=True)
class Points:
    """Times and geodetic places, in the order of the file, with the line that each stands on."""

    epoch: Epoch
    lat_deg: Floats = field(repr=False)
    lon_deg: Floats = field(repr=False)
    alt_km: Floats = field(repr=False)
    lines: list[int] = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines)


def read_points(source: FilePath | Text, **options: Unpack[ReadOptions]) -> Points:
    """Read a table of `time,lat_deg,lon_deg,alt_km`, or of those columns under other usual names."""
    reading = Reading(source, options)
    if not find_header(reading.text, TIME_COLUMNS | _GEODETIC).found.keys() & _GEODETIC.keys():
        raise reading.error(None, "there is no header line such as time,lat_deg,lon_deg,alt_km")
    table = read_table(reading.text, TIME_COLUMNS | _GEODETIC, required=list(_GEODETIC))
    if unused := matched(table.header.titles, _INDICES):
        message = f"the indices come from the space weather, not from the columns {', '.join(unused)}"
        reading.note(Diagnostic("ignored_columns", message, columns=list(unused)))
    lat_deg, lon_deg, alt_km = _geodetic(reading, table)
    points = Points(table_epochs(reading, table), lat_deg, lon_deg, alt_km, table.lines)
    warn_of([*reading.notes, *(table.assumptions if len(table) > 1 else [])])  # a lone point is typed, not downloaded
    return points


def parse_state_table(reading: Reading) -> list[Ephemeris]:
    header = find_header(reading.text, STATE_COLUMNS)
    found = header.found
    is_cartesian = len(found.keys() & _POSITION.keys()) >= len(found.keys() & _GEODETIC.keys())
    place = _POSITION if is_cartesian else _GEODETIC
    needed = place | (_VELOCITY if is_cartesian and found.keys() & _VELOCITY.keys() else {})
    flags = dict.fromkeys(select_flag_columns(header.titles), ())
    table = read_table(reading.text, TIME_COLUMNS | _LABELS | needed | flags, required=list(needed))
    reading.adopt(table.assumptions)
    check_annotation_column(reading, header.titles)
    table, name = _one_satellite(reading, table)
    table = rows_with_a_fix(reading, table, list(place), list(needed)[3:])
    epoch, v = table_epochs(reading, table), None
    if is_cartesian:
        unit = _length_unit(reading, table)
        r = _vectors(table, list(_POSITION), unit)
        v = _velocities(reading, table, r, unit) if "vx" in table else None
        frame = table_frame(reading, table, epoch, r)
    else:
        lat_deg, lon_deg, alt_km = _geodetic(reading, table)
        r, frame = geodetic_to_itrf(np.radians(lat_deg), np.radians(lon_deg), alt_km * 1e3), "ITRF"
    return [checked_states(reading, table.lines, epoch, r, v, frame, may_be_a_log=True, name=name)]


def _one_satellite(reading: Reading, table: Table) -> tuple[Table, str]:
    names = table.cells.get("name", [])
    if not any(names):
        return table, ""
    name = reading.satellite(dict.fromkeys(names, ()))
    unguarded = re.sub(r"(^|;)'(?= *[=+@-])", r"\1", name)  # the apostrophe that keeps a name from being a formula
    return table.only(other == name for other in names), reading.name(unguarded)


def _geodetic(reading: Reading, table: Table) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height in kilometres."""
    if "s" in (heading := table.headings["lat"]).qualifiers:
        raise reading.error(
            table.header.line, f"{heading.title!r:.40} may count southward: give lat_deg, north positive"
        )
    angles = []
    for column, limit in (("lat", 90.0), ("lon", 360.0)):
        degrees = math.degrees(1) if table.unit(column) == "rad" else 1.0
        angles.append(table.numbers(column, -limit / degrees, limit / degrees) * degrees)
    metres = METRES[reading.length_unit(table.header.line, table.unit("alt") or _height_unit(reading, table))]
    return angles[0], angles[1], table.numbers("alt", -1e4 / metres, FARTHEST / metres) / (1e3 / metres)


def _height_unit(reading: Reading, table: Table) -> str:
    """The unit of heights that only an orbit would have; empty if their size does not show it."""
    if "length_unit" not in reading.options:
        heights = table.numbers("alt")
        for unit, (low, high) in _ORBITAL_HEIGHTS.items():
            if low <= heights.min() and heights.max() <= high:
                _note_unit(reading, "heights", unit)
                return unit
    return ""


def _length_unit(reading: Reading, table: Table) -> str:
    """An Earth orbit in kilometres is underground in metres, so the size settles a unit that is not stated."""
    stated = next(filter(None, map(table.unit, _POSITION)), "")
    if stated or "length_unit" in reading.options:
        return reading.length_unit(table.header.line, stated)
    unit = "km" if np.median(np.linalg.norm(_vectors(table, list(_POSITION), "m"), axis=1)) < LOWEST else "m"
    _note_unit(reading, "positions", unit)
    return unit


def _note_unit(reading: Reading, subject: str, unit: str) -> None:
    message = f"the {subject} have no unit and by their size were taken as {unit}; {option('length_unit')} sets it"
    reading.note(Diagnostic("assumed_unit", message, quantity=subject, unit=unit))


def _velocities(reading: Reading, table: Table, r: Floats, unit: str) -> Floats:
    """With no unit of their own they have that of the positions, unless only the other gives an orbital speed."""
    v = _vectors(table, list(_VELOCITY), unit)
    if unit in ("m", "km") and not any(map(table.unit, _VELOCITY)):
        other = "km" if unit == "m" else "m"
        rescaled = v * (METRES[other] / METRES[unit])
        over_circular = np.median(np.linalg.norm(rescaled, axis=1) * np.sqrt(np.linalg.norm(r, axis=1) / GM))
        if 0.8 < over_circular < 1.5 and np.median(np.linalg.norm(r, axis=1)) < _HIGHEST_FAST_ORBIT:
            message = f"the velocities have no unit and by their size were taken as {other}/s"
            reading.note(Diagnostic("assumed_unit", message, quantity="velocities", unit=f"{other}/s"))
            return rescaled
    return v


def _vectors(table: Table, columns: Sequence[str], unit: str) -> Floats:
    factors = [METRES.get(table.unit(column) or unit) for column in columns]
    if None in factors:
        raise table.text.error(table.header.line, f"{', '.join(columns)} have the unit of an angle")
    return scaled(np.stack([table.numbers(column) for column in columns], axis=1), np.array(factors))
