"""Measured densities along a satellite's path: TU Delft's files, tables, and GITM's satellite files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from dragmodel.assimilation.density_columns import find_density_titles, get_unit_factor, select_measured_titles
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError, warn
from dragmodel.formats import delft
from dragmodel.formats.reading import Reading
from dragmodel.formats.tables import STATE_COLUMNS, Points, read_points
from dragmodel.textio import Text, plain_text, read_table
from dragmodel.textio.numbers import numbers
from dragmodel.textio.table import find_header
from dragmodel.units import Floats, as_array, broadcast_shape

_COLUMNS = STATE_COLUMNS | {"satellite": ("object_name", "sat", "object", "norad_id")}
_DENSITY_RANGE = (1e-18, 1e-8)
"""A column of an orbit whose values lie in this range may hold densities in kg/m^3."""
_NO_VALUE = re.compile(r"|-|[+-]?(nan|inf)|n/?a|#n/a|null|none", re.IGNORECASE)
_DELFT_COLUMN = re.compile(r"#\s*Column\s+(\d+):(.*)", re.IGNORECASE)
_DELFT_DENSITY = 8
_GITM_FIELDS = 11
"""Year, month, day, hour, minute, second, millisecond, longitude, latitude, height in km, and density."""
_KEYS = ("time", "lat_deg", "lon_deg", "alt_km", "rho")


@dataclass(frozen=True, eq=False)
class Densities:
    """Of one satellite. `rho` is in kg/m^3, and is NaN where there is no sound value."""

    name: str
    utc: Floats
    lat_deg: Floats
    lon_deg: Floats
    alt_km: Floats
    rho: Floats

    @classmethod
    def from_points(cls, name: str, points: Points, rho: Floats) -> Densities:
        return cls(name, points.epoch.utc, points.lat_deg, points.lon_deg, points.alt_km, rho)

    def chosen(self, kept: Any) -> Densities:
        return Densities(self.name, *(values[kept] for values in list(vars(self).values())[1:]))


def densities_in(text: Text, options: Mapping[str, Any]) -> list[Densities] | None:
    """Those of each satellite in the file; None if it is no file of densities."""
    name = plain_text(PurePath(text.name).name)
    if (track := _read_fixed_layout(text, options)) is not None:
        return [Densities.from_points(name, *track)]
    title = _find_density_title(text)
    return None if title is None else _table(text, name, title, options)


def read_track_points(text: Text, options: Mapping[str, Any]) -> Points:
    """Read the times and locations of a TU Delft file, a GITM satellite file or a table of points."""
    track = _read_fixed_layout(text, options)
    return read_points(text, **options) if track is None else track[0]


def densities_of(table: Any, default_name: str) -> Densities:
    """From a mapping or a data frame. A point with a masked entry has no density."""
    if missing := [key for key in _KEYS if key not in getattr(table, "columns", table)]:
        raise InputError(f"measured densities need the entries {', '.join(_KEYS)}, but {missing[0]} is missing")
    (time, lat_deg, lon_deg, alt_km, rho), masks = zip(*(_split_mask(table[key]) for key in _KEYS), strict=True)
    columns = {
        "time": Epoch.of(time.to_numpy() if hasattr(time, "to_numpy") else time).utc,
        "lat_deg": as_array(lat_deg, "deg", "lat_deg", -90.0, 90.0),
        "lon_deg": as_array(lon_deg, "deg", "lon_deg", -1e6, 1e6),
        "alt_km": as_array(alt_km, "km", "alt_km"),
    }
    try:
        rho = rho.quantity if getattr(rho, "unit", None) is not None and hasattr(rho, "quantity") else rho
        columns["rho"] = np.asarray(rho.to_value("kg/m3") if hasattr(rho, "to_value") else rho, dtype=np.float64)
    except TypeError, ValueError:
        raise InputError(f"rho must be densities in kg/m^3, not {rho!r:.80}") from None
    shape = broadcast_shape(**{key: np.shape(values) for key, values in columns.items()})
    for mask in filter(np.any, masks):
        columns["rho"] = np.where(mask, np.nan, columns["rho"])
    name = table["name"] if isinstance(table, Mapping) and isinstance(table.get("name"), str) else default_name
    return Densities(plain_text(name), *(np.broadcast_to(values, shape).reshape(-1) for values in columns.values()))


def _split_mask(values: Any) -> tuple[Any, Any]:
    """Return `values` with each masked element replaced by an unmasked one, and the mask."""
    if not (hasattr(values, "mask") and np.ma.is_masked(values)):
        return values, False
    mask = np.asarray(np.ma.getmask(values))
    indices = np.where(mask, np.argmin(mask), np.arange(mask.size).reshape(mask.shape))
    return values.ravel()[indices], mask


def _read_fixed_layout(text: Text, options: Mapping[str, Any]) -> tuple[Points, Floats] | None:
    """Return the points and the densities of a TU Delft or a GITM file, or None for any other file."""
    head = text.lines[:200]
    if any(delft.ROW.match(line.lstrip()) for line in head) and "arglat" in "".join(head).lower():
        return _delft(Reading(text, options))
    return _gitm(Reading(text, options)) if "#START" in map(str.strip, head) else None


def _find_density_title(text: Text) -> str | None:
    """Return the heading of a table's measured densities, or None if the file is to be read as an orbit."""
    header = find_header(text, _COLUMNS)
    titles = find_density_titles(header.titles)
    coordinates = {name: _COLUMNS[name] for name in header.found if name in ("lat", "lon", "alt")}
    if {"x", "y", "z"} <= header.found.keys():
        _warn_of_ignored(text, titles, "a table of densities needs lat, lon and alt in place of x, y and z")
    elif titles and len(coordinates) > 1:
        selected = select_measured_titles(titles)
        if len(selected) == 1:
            return selected[0]
        names = ", ".join(f"{title!r:.60}" for title in selected or titles)
        advice = "name the column of measured densities rho, or remove these columns to use the file as an orbit"
        raise text.error(header.line, f"no single column among {names} is clearly a measured mass density: {advice}")
    elif len(coordinates) == 3:
        columns = read_table(text, coordinates).read_unused_columns()
        suspects = [title for title, cells in columns if _is_density_sized(cells[len(cells) // 2])]
        _warn_of_ignored(text, suspects, "if it holds measured densities, name it rho")
    return None


def _is_density_sized(cell: str) -> bool:
    try:
        return _DENSITY_RANGE[0] < float(cell.replace(",", ".")) < _DENSITY_RANGE[1]
    except ValueError:
        return False


def _warn_of_ignored(text: Text, titles: list[str], advice: str) -> None:
    for title in titles:
        message = f"{text.name} is read as an orbit, and its column {title!r:.60} is ignored: {advice}"
        warn(Diagnostic("ignored_density_column", message, file=text.name, column=title))


def _delft(reading: Reading) -> tuple[Points, Floats]:
    """A row whose flag marks its density as anomalous gives none."""
    text = reading.text
    headings = {int(match[1]) - 1: match[2].lower() for match in map(_DELFT_COLUMN.match, text.lines[:200]) if match}
    if "density" not in headings.get(_DELFT_DENSITY, "density"):
        raise text.error(
            None, f"column 9 of this TU Delft file holds no density, but: {headings[_DELFT_DENSITY].strip()}"
        )
    flags = [place for place, heading in headings.items() if "flag for density" in heading]
    rows = {number: line.split() for number, line in enumerate(text.lines, 1) if delft.ROW.match(line.lstrip() + " ")}
    width = max([len(next(iter(rows.values()))), *(place + 1 for place in (_DELFT_DENSITY, *flags))])
    for number in [number for number, cells in rows.items() if len(cells) < width][:1]:
        raise text.error(number, "this is not a whole row; the file may be cut short")
    (orbit,) = delft.parse_delft(reading)
    lines, cells = list(rows), list(rows.values())
    if len(orbit) != len(lines):
        raise text.error(None, "some rows do not have the layout of the first")
    rho = _values(text, lines, [row[_DELFT_DENSITY] for row in cells])
    for place in flags:
        rho[numbers(text, lines, [row[place] for row in cells], "the flag") != 0] = np.nan
    latitude, longitude, height = itrf_to_geodetic(orbit.in_frame("ITRF")[0])
    return Points(orbit.epoch, np.degrees(latitude), np.degrees(longitude), height / 1e3, lines), rho


def _gitm(reading: Reading) -> tuple[Points, Floats]:
    text = reading.text
    first = [line.strip() for line in text.lines].index("#START") + 1
    rows = {number: line.split() for number, line in enumerate(text.lines[first:], first + 1) if line.strip()}
    if not rows:
        raise text.error(first, "there are no rows below #START")
    for number in [number for number, cells in rows.items() if len(cells) != _GITM_FIELDS][:1]:
        raise text.error(number, f"a row needs {_GITM_FIELDS} values: 7 for the time, lon, lat, km and kg/m^3")
    lines, cells = list(rows), list(rows.values())
    times = ["{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}.{:0>3}".format(*row) for row in cells]
    lon_deg, lat_deg, alt_km = (
        numbers(text, lines, [c for row in cells for c in row[7:10]], "a coordinate").reshape(-1, 3).T
    )
    for row in np.flatnonzero((np.abs(lat_deg) > 90) | (np.abs(lon_deg) > 360))[:1]:
        raise text.error(lines[row], f"latitude {lat_deg[row]:g}, longitude {lon_deg[row]:g} is not on the Earth")
    epoch = reading.epochs(lines, times, reading.options.get("time_scale", "UTC"))
    return Points(epoch, lat_deg, lon_deg, alt_km, lines), _values(text, lines, [row[-1] for row in cells])


def _table(text: Text, name: str, title: str, options: Mapping[str, Any]) -> list[Densities]:
    points = read_points(text, **options)
    table = read_table(text, _COLUMNS | {title: ()}, required=[title])
    table = replace(
        table, cells=table.cells | {title: ["nan" if _NO_VALUE.fullmatch(c) else c for c in table.cells[title]]}
    )
    rho = get_unit_factor(title) * _values(text, table.lines, table.numerals(title))
    densities = Densities.from_points(name, points, rho)
    rows_by_satellite: dict[str, list[int]] = {}
    for row, satellite in enumerate(table.cells.get("satellite", [""] * len(table))):
        rows_by_satellite.setdefault(satellite, []).append(row)
    return [
        replace(densities.chosen(np.array(rows)), name=plain_text(satellite) or name)
        for satellite, rows in rows_by_satellite.items()
    ]


def _values(text: Text, lines: list[int], cells: list[str]) -> Floats:
    absent = np.array([bool(_NO_VALUE.fullmatch(cell)) for cell in cells])
    values = numbers(
        text, lines, ["0" if gap else cell for gap, cell in zip(absent, cells, strict=True)], "the density"
    )
    return np.where(absent, np.nan, values)
