"""Density from an orbit: with the body's Cd taken as known, a fitted Cd measures how wrong the atmosphere is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dragmodel.atmosphere.batch import sample
from dragmodel.drag import Drag
from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.time import Epoch
from dragmodel.errors import InputError, warn_of
from dragmodel.estimation.fitting import fit
from dragmodel.estimation.observations import Data
from dragmodel.estimation.results.fit import Fit
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.spacecraft import Body
from dragmodel.units import Floats, Numeric

_SPAN_HOURS = 3.0
_SAMPLES_PER_REVOLUTION = 180
_EMPIRICAL_SIGMA = ((1e-7, 0.0, 1e-7), (1e-7, 1e-7, 1e-7), (1e-7, 1e-7, 1e-7))
"""No constant along-track term: it would take a share of the drag."""


@dataclass(frozen=True, eq=False)
class RetrievedDensity:
    """The result of `retrieve_density`. Any error in the body's Cd, area or mass scales all its densities alike.

    Attributes
    ----------
    fit : Fit
        The fit that measured the drag.
    edges : Epoch
        The ends of the spans: one more than there are spans.
    scale, scale_sigma : ndarray
        The true density over the model's in each span, and its sigma.
    model_rho : ndarray
        The model's mean density along the orbit in each span, kg/m^3.
    orbit_epoch : Epoch
        The middle of each whole revolution, counted from the arc's start.
    orbit_mean_rho : ndarray
        The retrieved density's mean over each revolution, kg/m^3.

    Examples
    --------
    >>> body = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), body)], step=60).ephemeris
    >>> density = dm.retrieve_density(orbit, body.replace(cd=2.0), forces=[dm.Gravity(4)], span_hours=2)
    >>> (density.rho / density.model_rho).round(2)
    array([1.45, 1.45])
    """

    fit: Fit
    edges: Epoch
    scale: Floats
    scale_sigma: Floats
    model_rho: Floats
    orbit_epoch: Epoch
    orbit_mean_rho: Floats

    @property
    def rho(self) -> Floats:
        """The retrieved density's mean over each span, kg/m^3."""
        return self.scale * self.model_rho

    @property
    def rho_sigma(self) -> Floats:
        """The sigma of `rho`, kg/m^3."""
        return self.scale_sigma * self.model_rho

    def __repr__(self) -> str:
        return (
            f"RetrievedDensity({len(self.scale)} spans, {self.rho.min():.3g} to {self.rho.max():.3g} kg/m^3, "
            f"{self.scale.min():.3g} to {self.scale.max():.3g} times the model's)"
        )


def retrieve_density(
    data: Data, spacecraft: Body | Drag | None = None, *, span_hours: Numeric = _SPAN_HOURS, **options: Any
) -> RetrievedDensity:
    """The density along an orbit, as a factor on the atmosphere for each span.

    The body's Cd is taken as known, so the factor is the fitted Cd over that. Once-per-revolution accelerations in each
    span keep the errors of the other forces out of the density.

    Parameters
    ----------
    data : Ephemeris, Tracking, list of ElementSet, or paths
        As for `fit`.
    spacecraft : Body or Drag, optional
        The body with its true Cd, which flies in Thermo26, or a `Drag`.
    span_hours : float
        The length of each span.
    **options
        Other keywords of `fit`.

    Returns
    -------
    RetrievedDensity

    Examples
    --------
    >>> body = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), body)], step=60).ephemeris
    >>> density = dm.retrieve_density(orbit, body.replace(cd=2.0), forces=[dm.Gravity(4)], span_hours=2)
    >>> density.scale.round(2)
    array([1.45, 1.45])
    """
    if "cd_span_hours" in options:
        raise InputError("retrieve_density takes span_hours, not cd_span_hours")
    return density_of(fit(data, spacecraft, **density_options(span_hours, **options)))


def density_options(cd_span_hours: Numeric = _SPAN_HOURS, **given: Any) -> dict[str, Any]:
    """The keywords of a fit that is to measure density."""
    spans = {"cd_span_hours": cd_span_hours, "empirical_span_hours": cd_span_hours}
    return spans | {"empirical_sigma": _EMPIRICAL_SIGMA} | given


def density_of(result: Fit) -> RetrievedDensity:
    if result.failure:
        raise InputError(f"there is no density from a fit that did not converge: {result.failure}")
    notes = [note for note in result.given_drag.describe_assumed_cd() if note not in result.assumptions]
    result = replace(result, assumptions=(*result.assumptions, *warn_of(notes)))  # every density scales with that Cd
    edges, cd = result.cd_edges, result.given_drag.body.cd
    ends = edges - edges[0]
    period = period_at(result.state.semi_major_axis)
    revolutions = np.arange(0.0, ends[-1], period)
    cuts = np.unique(np.concatenate([ends, revolutions, np.arange(0.0, ends[-1], period / _SAMPLES_PER_REVOLUTION)]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    model = _model_density(result, middles) * np.diff(cuts)
    span, revolution = np.searchsorted(ends, middles) - 1, np.searchsorted(revolutions, middles) - 1
    scale = result.cd / cd
    return RetrievedDensity(
        fit=result,
        edges=edges,
        scale=scale,
        scale_sigma=result.cd_sigma / cd,
        model_rho=np.bincount(span, model) / np.diff(ends),
        orbit_epoch=edges[0] + (revolutions[:-1] + period / 2),
        orbit_mean_rho=np.bincount(revolution, model * scale[span])[: len(revolutions) - 1] / period,
    )


def _model_density(result: Fit, seconds: Floats) -> Floats:
    """From the routine that the drag itself reads, so with no second warning and no limit on the height."""
    epoch = result.state.epoch + seconds
    r = result._orbit.at(seconds, partials=False)[0][:, :3]
    latitude, longitude, height = itrf_to_geodetic(np.einsum("nij,nj->ni", frame_rotation("ITRF", epoch)[0], r))
    point = (epoch.utc, height / 1e3, np.degrees(latitude), np.degrees(longitude))
    return sample(result.given_drag.atmosphere.sampler, 0, [0], point, epoch.shape, 1)[0]
