"""The stations that a user supplies, and where each of them is at a time."""

import math
import os
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.time import Epoch, utc_date
from dragmodel.errors import Diagnostic, InputError
from dragmodel.formats.reading import METRES
from dragmodel.textio.table import read_table
from dragmodel.textio.text import Text, read_text
from dragmodel.textio.writing import plain_text
from dragmodel.tracking import sinex
from dragmodel.tracking.station import Station, places, up_north_east
from dragmodel.units import DAY, Floats

type Path = str | os.PathLike[str]
type Stations = Path | Station | Sequence[Path | Station]

_COLUMNS = {
    "name": ("station", "station_name", "site", "id", "code"),
    "lat": ("latitude",),
    "lon": ("longitude", "long"),
    "alt": ("altitude", "height", "elevation"),
}
_STALE = 366 * DAY
"""A solution that ended longer ago than this belongs to a site that has since closed or moved."""
_POST_SEISMIC_SITES = frozenset({"7110", "7237", "7308", "7328", "7358", "7403", "7405", "7838"})
"""The laser sites to which ITRF2020 gives a post-seismic model."""


class Network:
    """Fixed stations by name, and SINEX sites by code. A fixed station overrules a site of the same name."""

    def __init__(self, stations: Stations | None, eccentricities: Path | None) -> None:
        if stations is None:
            raise InputError(
                "tracking needs the stations' coordinates: give stations= (--stations) a SINEX file or a CSV of name, "
                "lat_deg, lon_deg and alt_m, or give a Station (--station NAME,LAT,LON,ALT)"
            )
        self.fixed: dict[str, Station] = {}
        self.solutions: dict[str, list[sinex.Solution]] = {}
        self.eccentricities: dict[str, list[sinex.Eccentricity]] = {}
        self.relaxations: dict[str, list[sinex.Relaxation]] = {}
        self.sources: list[tuple[str, str]] = []
        self.notes: list[Diagnostic] = []
        self._post_seismic_frames: dict[sinex.Solution, str] = {}
        for item in stations if isinstance(stations, list | tuple) else [stations]:
            if isinstance(item, Station):
                self._add(item)
            elif not isinstance(item, str | os.PathLike):
                raise InputError(f"stations must be a file, a Station or a list of those, not {item!r:.80}")
            elif sinex.is_sinex(text := self._read(item)):
                self._add_sinex(text)
            else:
                self._add_table(text)
        if eccentricities is not None:
            if not (found := sinex.read_eccentricities(text := self._read(eccentricities))):
                raise text.error(None, "there are no eccentricities (a SINEX block SITE/ECCENTRICITY)")
            _extend_lists(self.eccentricities, found)
        if not (self.fixed or self.solutions):
            raise InputError("stations holds no coordinates: a SINEX file must have STAX, STAY and STAZ")

    def key(self, *names: str) -> str | None:
        """The first of a station's names that is known, whatever its case."""
        keys = [name.upper() for name in names]
        return next((key for table in (self.fixed, self.solutions) for key in keys if key in table), None)

    def locate(self, key: str, epoch: Epoch, occupancy: str = "") -> tuple[Station, Floats]:
        """The station, and its positions (n, 3) in the ITRF without the tides."""
        if key in self.fixed:
            return self.fixed[key], np.tile(places([self.fixed[key]]), (len(epoch), 1))
        utc = epoch.utc
        selected = _select_solutions(self.solutions[key], utc)
        positions = np.empty((len(utc), 3))
        for index in np.unique(selected):
            solution = self.solutions[key][index]
            rows = selected == index
            positions[rows] = solution.position + solution.velocity * (utc[rows, None] - solution.reference)
            self.notes += self._check_solution(key, solution, utc[rows])
        axes = up_north_east(*itrf_to_geodetic(positions[0])[:2])
        for term in self.relaxations.get(key, []):
            positions += term.at(utc)[:, None] * axes[term.axis]
        positions += self._eccentricity(key, utc, occupancy, axes)
        latitude, longitude, height = itrf_to_geodetic(positions[0])
        return Station(key, math.degrees(latitude), math.degrees(longitude), float(height)), positions

    def _check_solution(self, key: str, solution: sinex.Solution, utc: Floats) -> Iterator[Diagnostic]:
        """Yield the reasons why `solution` may not give the position of site `key` at the times `utc`."""
        if utc.max() > solution.end + _STALE:
            message = f"the coordinates of station {key} end on {utc_date(solution.end)}, and were carried on"
            yield Diagnostic("extrapolated_station", message, station=key, end=str(utc_date(solution.end)))
        if utc.min() < solution.start - DAY:
            message = f"the coordinates of station {key} start on {utc_date(solution.start)}, and were carried back"
            yield Diagnostic("extrapolated_station", message, station=key, start=str(utc_date(solution.start)))
        frame = self._post_seismic_frames.get(solution)
        if frame and solution.velocity.any() and key in _POST_SEISMIC_SITES and key not in self.relaxations:
            message = (
                f"{frame} needs its post-seismic model at station {key}, whose position can be decimetres wrong "
                "without it: add the ITRS's SINEX file of that model to stations= (--stations)"
            )
            yield Diagnostic("missing_post_seismic_model", message, station=key, frame=frame)

    def _eccentricity(self, key: str, utc: Floats, occupancy: str, axes: Floats) -> Floats:
        vectors = np.full((len(utc), 3), np.nan)
        for one in sorted(self.eccentricities.get(key, []), key=lambda one: one.occupancy == occupancy):
            vectors[(utc >= one.start) & (utc < one.end)] = one.vector @ axes if one.is_local else one.vector
        if not self.eccentricities:
            message = (
                "no eccentricities were given, so each telescope is taken to stand on its marker, which can be metres "
                "wrong: give eccentricities= (--eccentricities)"
            )
            self.notes.append(Diagnostic("missing_eccentricities", message))
        elif np.isnan(vectors).any():
            message = f"station {key} has no eccentricity at these dates, and is taken to stand on its marker"
            self.notes.append(Diagnostic("missing_eccentricities", message, station=key))
        return np.nan_to_num(vectors)

    def _read(self, path: Path) -> Text:
        text = read_text(path)
        self.sources.append((text.name, text.sha256))
        return text

    def _add(self, station: Station) -> None:
        if self.fixed.setdefault(str(station.name).upper(), station) != station:
            raise InputError(f"the station {station.name} is given twice, in different places")

    def _add_sinex(self, text: Text) -> None:
        solutions = sinex.read_solutions(text)
        relaxations = sinex.read_relaxations(text)
        eccentricities = sinex.read_eccentricities(text)
        if not (solutions or relaxations or eccentricities):
            raise text.error(None, "there are no station coordinates (STAX, STAY and STAZ in SOLUTION/ESTIMATE)")
        _extend_lists(self.solutions, solutions)
        _extend_lists(self.eccentricities, eccentricities)
        self.relaxations |= relaxations
        if frame := sinex.find_post_seismic_frame(text):
            self._post_seismic_frames |= {solution: frame for site in solutions.values() for solution in site}

    def _add_table(self, text: Text) -> None:
        table = read_table(text, _COLUMNS, required=["name", "lat", "lon"])
        per_degree = {column: np.radians(1.0) if table.unit(column) == "rad" else 1.0 for column in ("lat", "lon")}
        latitude, longitude = (
            table.numbers(column, -limit * per_degree[column], limit * per_degree[column]) / per_degree[column]
            for column, limit in (("lat", 90), ("lon", 360))
        )
        height = np.zeros(len(table))
        if "alt" in table:
            metres = METRES.get(table.unit("alt") or "m", 1.0)
            height = table.numbers("alt", -1e4 / metres, 1e4 / metres) * metres
        else:
            message = f"{text.name} has no column alt_m, so the stations are taken to lie on the ellipsoid"
            self.notes.append(Diagnostic("assumed_station_height", message, file=text.name, alt_m=0.0))
        self.notes += table.assumptions
        for line, name, *place in zip(table.lines, table.cells["name"], latitude, longitude, height, strict=True):
            if not name:
                raise text.error(line, "the station's name is empty")
            self._add(Station(unicodedata.normalize("NFC", plain_text(name)), *place))


def _extend_lists[T](lists: dict[str, list[T]], additions: dict[str, list[T]]) -> None:
    for key, items in additions.items():
        lists.setdefault(key, []).extend(items)


def _select_solutions(solutions: Sequence[sinex.Solution], utc: Floats) -> NDArray[np.intp]:
    """Return for each time the index of the last solution that covers it.

    A time that none covers gets the solution that ended most recently, or else the one that starts first.
    """
    selected = np.full(len(utc), np.argmin([solution.start for solution in solutions]))
    latest_end = np.full(len(utc), -np.inf)
    for index, solution in enumerate(solutions):
        end = np.minimum(solution.end, utc)
        is_better = (solution.start <= utc) & (end >= latest_end)
        selected[is_better] = index
        latest_end[is_better] = end[is_better]
    return selected
