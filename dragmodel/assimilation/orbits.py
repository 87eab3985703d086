"""Observations from a precise or a GPS orbit, by way of the drag that a fit finds in each span."""

from dataclasses import dataclass

import numpy as np

from dragmodel.assimilation.observations import ORBIT, Observations, Pieces, UnusableSourceError, require_plausible
from dragmodel.atmosphere import Atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.estimation import RetrievedDensity, retrieve_density
from dragmodel.spacecraft import Body, Cannonball
from dragmodel.units import HOUR

ROUGHNESS = 0.03
_SPAN_HOURS, _LONGEST_SPAN_HOURS = 3.0, 24.0
_WANTED_NOISE = 0.1
"""Spans are lengthened until their drag is known this well. Its error falls with the 2.5th power of their length."""
_SAMPLES_PER_HOUR, _PIECES_PER_HOUR = 60, 2
_LEAST_SIGMAS = 3.0
_GUESS_AREA_TO_MASS = 0.005
"""In m^2/kg. It starts the fit of an orbit whose body is unknown."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """Positions to fit, with the body if it is known, or a density that has been retrieved already."""

    name: str
    data: Ephemeris | RetrievedDensity
    body: Body | None = None
    window: tuple[float, float] = (-np.inf, np.inf)
    """The `utc` counts between which a retrieved density is used."""


def observe_orbit(source: Orbit, atmosphere: Atmosphere) -> Observations:
    assumptions = []
    if isinstance(source.data, RetrievedDensity):
        retrieved, is_known = source.data, True
    else:
        drag = Drag(atmosphere, source.body or Cannonball(1.0, _GUESS_AREA_TO_MASS, cd=atmosphere.default_cd))
        retrieved, is_known = _retrieved(source.data, drag), source.body is not None
        assumptions = drag.describe_assumed_cd()
    fit, edges = retrieved.fit, retrieved.edges
    if fit.manoeuvres:
        times = ", ".join(burn.epoch.iso(0) for burn in fit.manoeuvres[:3])
        raise UnusableSourceError(f"it manoeuvres, at {times}; a stretch between its manoeuvres could be used")

    seconds, bounds = edges - edges[0], edges.utc
    counts = np.maximum(np.ceil(np.diff(seconds) / HOUR * _SAMPLES_PER_HOUR).astype(int), 1)
    owner, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    place = np.arange(len(owner)) - firsts[owner]
    path = fit.at(edges[0] + (seconds[owner] + (place + 0.5) * (np.diff(seconds) / counts)[owner]))
    latitude, longitude, height = itrf_to_geodetic(path.in_frame("ITRF")[0])
    utc, alt_km = path.epoch.utc, height / 1e3
    density, terms = atmosphere._density_and_terms(utc, alt_km, np.degrees(latitude), np.degrees(longitude))
    density = np.maximum(density, 1e-100)
    model = np.add.reduceat(density, firsts) / counts
    ratio, noise = retrieved.rho / model, retrieved.rho_sigma / model

    level = float(np.average(ratio, weights=noise**-2.0))
    if not level > _LEAST_SIGMAS * np.sum(noise**-2.0) ** -0.5:
        raise UnusableSourceError("it shows no decay above its noise")
    if is_known:
        require_plausible(level, "its mass or its area may be wrong")
    unit = 1.0 if is_known else level
    observations = Observations(
        name=source.name,
        kind=ORBIT,
        start=bounds[:-1],
        end=bounds[1:],
        ratio=ratio / unit,
        noise=noise / unit,
        roughness=np.full(len(ratio), ROUGHNESS),
        alt_km=np.add.reduceat(alt_km * density, firsts) / (model * counts),
        pieces=Pieces(owner, utc, density, terms).merged(
            firsts[owner] + place // (_SAMPLES_PER_HOUR // _PIECES_PER_HOUR)
        ),
        ballistic=None if is_known else level * atmosphere.default_cd * _GUESS_AREA_TO_MASS,
        assumptions=tuple(dict.fromkeys([*fit.assumptions, *assumptions])),
    )
    # A span inside a gap has the fit's a priori drag, which is no measurement.
    has_data = np.diff(np.searchsorted(np.sort(fit.data.epoch.utc), bounds)) > 0
    kept = has_data & (source.window[0] <= bounds[:-1] + 1.0) & (bounds[1:] - 1.0 <= source.window[1])
    if not kept.any():
        raise UnusableSourceError("it has no data in the hours asked for")
    return observations.chosen(kept)


def _retrieved(positions: Ephemeris, drag: Drag) -> RetrievedDensity:
    result = retrieve_density(positions, drag, span_hours=_SPAN_HOURS)
    noise = float(np.median(result.scale_sigma)) / max(abs(float(np.median(result.scale))), 1e-9)
    hours = min(_SPAN_HOURS * (noise / _WANTED_NOISE) ** 0.4, _LONGEST_SPAN_HOURS)
    if hours < 1.3 * _SPAN_HOURS or result.fit.manoeuvres:
        return result
    return retrieve_density(positions, drag, span_hours=hours)
