"""From a finished estimate to the correction that is handed on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dragmodel.assimilation.agreement import scatters
from dragmodel.assimilation.estimate import Estimate
from dragmodel.assimilation.observations import sums
from dragmodel.atmosphere import Atmosphere, Correction
from dragmodel.atmosphere.correction_file import Stored
from dragmodel.atmosphere.correction_kernel import TERM_COUNT
from dragmodel.errors import Diagnostic
from dragmodel.units import DAY, HOUR, Floats

_DECIMALS, _SIGMA_DECIMALS = 4, 3
_MOST_PROBES = 64
_PROBE_HOUR = 13.5
_PROFILE_KM = np.arange(150.0, 1001.0, 25.0)
_PROFILE_TIMES = 8


def correction_of(
    estimate: Estimate, atmosphere: Atmosphere, left_out: dict[str, str], assumptions: Sequence[Diagnostic]
) -> Correction:
    """It is rounded here, so that what is saved is exactly what was returned."""
    timeline, weights = estimate.timeline, estimate.weights()
    faded = np.round(weights * timeline.fading(timeline.centres)[:, None], _DECIMALS) + 0.0
    # What the fade takes away is an error too. Beyond the last knot, nothing is known but the a priori size.
    lost = timeline.splines(timeline.knots) @ (weights - faded)
    covariances = estimate.covariances() + lost[:, :, None] * lost[:, None, :]
    covariances[[0, -1]] = np.diag(
        estimate.prior.term_of[:TERM_COUNT] @ (estimate.prior.sigmas * np.maximum(estimate.size_factors, 1.0)) ** 2
    )
    days = np.unique(np.r_[estimate.start, estimate.end] // DAY)
    times = _spread(days, _MOST_PROBES) * DAY + _PROBE_HOUR * HOUR
    stored = Stored(
        model=atmosphere.name,
        fade_days=timeline.fade / DAY,
        alt_km=round(float(np.average(estimate.alt_km, weights=estimate.leverage + 1e-12))),
        sources=_contributions(estimate),
        left_out=left_out,
        assumptions=list(assumptions),
        covered=np.round(timeline.covered),
        model_probe=_to_six_figures(atmosphere._model_probe(times[0])),
        weather_probe=np.array([times, _to_six_figures(atmosphere._weather_probe(times))]),
        profile=np.array([_PROFILE_KM, _to_six_figures(_mean_profile(atmosphere, _spread(times, _PROFILE_TIMES)))]),
        knots=timeline.knots,
        weights=faded,
        roots=np.asarray(np.round(np.linalg.cholesky(covariances), _SIGMA_DECIMALS) + 0.0, dtype=np.float64),
    )
    return Correction(stored)


def _contributions(estimate: Estimate) -> list[dict[str, Any]]:
    """The one that says most comes first."""
    counts, scatter, scales = np.bincount(estimate.source), scatters(estimate), np.exp(estimate.log_scales)
    heights = sums(estimate.source, estimate.alt_km) / counts
    shares = sums(estimate.source, estimate.leverage) / estimate.leverage.sum()
    entries = [
        {
            "name": source.name,
            "kind": source.kind,
            "observations": int(counts[k]),
            "alt_km": round(float(heights[k]), 1),
            "scatter": round(float(scatter[k]), _DECIMALS),
            "share": round(float(shares[k]), _DECIMALS),
            "scale": round(float(scales[k]), _DECIMALS) if source.ballistic is None else None,
            "ballistic_m2_kg": None if source.ballistic is None else float(f"{source.ballistic * scales[k]:.4g}"),
        }
        for k, source in enumerate(estimate.sources)
    ]
    return [entries[k] for k in np.argsort(-shares, kind="stable")]


def _mean_profile(atmosphere: Atmosphere, times: Floats) -> Floats:
    """The geometric mean over the globe, by two Gaussian latitudes and four longitudes."""
    grid = np.meshgrid(times, _PROFILE_KM, [-35.26, 35.26], [0.0, 90.0, 180.0, 270.0], indexing="ij")
    density = atmosphere._density_and_terms(*(axis.ravel() for axis in grid))[0].reshape(grid[0].shape)
    return np.asarray(np.exp(np.log(np.fmax(density, 1e-30)).mean(axis=(0, 2, 3))))


def _spread(values: Floats, most: int) -> Floats:
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def _to_six_figures(values: Floats) -> Floats:
    return np.array([float(f"{value:.6g}") for value in values])
