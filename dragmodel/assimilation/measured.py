"""Observations from measured densities."""

import numpy as np

from dragmodel.assimilation.density_files import Densities
from dragmodel.assimilation.observations import (
    DENSITIES,
    FARTHEST_RATIO,
    Observations,
    Pieces,
    UnusableSourceError,
    require_plausible,
)
from dragmodel.atmosphere import Atmosphere
from dragmodel.errors import Diagnostic
from dragmodel.units import Floats

STRETCH = 720.0
"""Seconds: an eighth of a revolution, which still shows day from night and pole from equator."""
ROUGHNESS = 0.07
_LOWEST_KM = 150.0
"""Lower down a correction has faded too far to follow anything."""
_SIGMAS_OF_A_SPIKE = 10.0


def observe_densities(source: Densities, atmosphere: Atmosphere) -> Observations:
    """The mean over each short stretch. Noise may make a density negative, and such values count like any other."""
    source, total = source.chosen(np.argsort(source.utc, kind="stable")), len(source.utc)
    bottom, top = max(atmosphere.alt_range_km[0], _LOWEST_KM), atmosphere.alt_range_km[1]
    source = source.chosen((bottom <= source.alt_km) & (source.alt_km <= top))
    if not len(source.utc):
        raise UnusableSourceError(f"it has no density at a height from {bottom:g} to {top:g} km")
    model, terms = atmosphere._density_and_terms(source.utc, source.alt_km, source.lat_deg, source.lon_deg)
    sound = np.isfinite(source.rho) & (source.rho != 0) & (np.abs(source.rho) < 1.0) & (model > 0)
    if not sound.any():
        raise UnusableSourceError("none of its values is a density in kg/m^3")
    ratio = np.where(sound, source.rho, np.nan) / np.where(sound, model, 1.0)
    typical = float(np.nanmedian(ratio))
    require_plausible(typical, "its densities may not be in kg/m^3")
    limit = max(FARTHEST_RATIO * typical / 3, _SIGMAS_OF_A_SPIKE * _scatter_of_neighbours(ratio[sound]))
    sound &= np.abs(ratio - typical) < limit
    source, model, terms = source.chosen(sound), model[sound], terms[sound]

    _, firsts, owner, counts = np.unique(
        source.utc // STRETCH, return_index=True, return_inverse=True, return_counts=True
    )
    pieces = Pieces(owner, source.utc, model, terms).merged(owner)
    means = np.add.reduceat(source.rho, firsts) / pieces.weight
    # The noise of one point is an acceleration, and so the same in thick air as in thin.
    point_noise = _scatter_of_neighbours(source.rho / model, model)
    dropped = total - len(model)
    message = f"{dropped:,} of {total:,} densities are left out, as flagged, missing, wild or out of range"
    note = Diagnostic("excluded_densities", message, count=dropped, total_count=total)
    return Observations(
        name=source.name,
        kind=DENSITIES,
        start=source.utc[firsts],
        end=source.utc[firsts + counts - 1],
        ratio=means,
        noise=point_noise * np.sqrt(counts) / pieces.weight,
        roughness=np.full(len(means), ROUGHNESS),
        alt_km=np.add.reduceat(source.alt_km * model, firsts) / pieces.weight,
        pieces=pieces,
        notes=(note.with_context(source.name, source=source.name),) if dropped else (),
    )


def _scatter_of_neighbours(ratio: Floats, density: Floats | None = None) -> float:
    """The white noise in the ratios, or in kg/m^3 if the model's densities are given, from second differences."""
    if len(ratio) < 3:
        return 0.0
    bends = np.diff(ratio, 2) * (1.0 if density is None else density[1:-1])
    return 1.4826 * float(np.median(np.abs(bends))) / np.sqrt(6)
