"""The best linear unbiased prediction (ordinary kriging) of an object's mean drag over its remaining life.

The ratio of the true to the modelled drag is an unknown constant plus Gauss-Markov processes. Each interval between two
element sets measures its mean over that interval. A short life therefore gives most weight to the last days, and a long
life weights the whole history evenly.
"""

from typing import NamedTuple

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.atmosphere.thermo26.model import Thermo26
from dragmodel.decay.screening import Mask
from dragmodel.propagation.bstar import BSTAR_DAYS
from dragmodel.units import Floats

_PROCESSES = ((0.10, 2.0), (0.08, 40.0), (0.08, 400.0))
"""Relative sigma and time scale in days: storms, solar rotation and seasons, and drift of the model or the attitude."""
_BSTAR_SIGMA = 0.15
"""The relative white noise of the drag that one BSTAR implies."""
_BSTAR_BIAS_SIGMA = 0.10
"""The relative error that all the BSTAR values of one object share."""
_MAX_BSTAR_RATIO = 2.0
_BLOCK_DAYS = 30.0
_MIN_BLOCK_SIGNAL_TO_NOISE = 20.0
_MAX_BLOCK_RATIO = 1.55
"""Three sigmas of the ratio of two blocks under `_PROCESSES`."""
_THERMO26_EXCESS_PERIGEES_KM = (200.0, 340.0)
_THERMO26_EXCESS_FACTORS = (1.06, 1.0)
"""The drag of re-entering objects over Thermo26's at those perigees, relative to the same objects higher up."""


class DragForecast(NamedTuple):
    """The predicted ratio of the true to the modelled drag."""

    ratio: float
    relative_error: float
    """From the noise of the semi-major axes alone."""
    mean_age_days: float
    """The weighted mean age of the observations."""


def forecast_drag(
    days: Floats, observed: Floats, modelled: Floats, usable: Mask, noise: float, bstar_ratios: Floats, life_days: float
) -> DragForecast:
    """Predict the mean ratio over the `life_days` after the last element set.

    `days` and `bstar_ratios` have a value for each set; a ratio is NaN where BSTAR is not used. `observed`, `modelled`
    and `usable` have one for each interval. The decays and the `noise` of one semi-major axis are in metres.
    """
    days = days - days[-1]
    indices = np.flatnonzero(usable)
    ratios = observed[indices] / modelled[indices]
    scale = observed[indices].sum() / modelled[indices].sum()
    # Successive intervals share a set, so their noise is anticorrelated.
    differences = 2 * np.eye(len(indices)) - (np.abs(indices[:, None] - indices) == 1)
    interval_noise = differences * (noise / scale) ** 2 / np.outer(modelled[indices], modelled[indices])

    is_plausible = (bstar_ratios > scale / _MAX_BSTAR_RATIO) & (bstar_ratios < scale * _MAX_BSTAR_RATIO)
    with_bstar = np.flatnonzero(np.r_[False, usable] & is_plausible)
    spans = np.array([np.r_[days[indices], days[with_bstar] - BSTAR_DAYS], np.r_[days[indices + 1], days[with_bstar]]])
    covariance = _compute_covariance(spans, spans)
    count = len(indices)
    covariance[:count, :count] += interval_noise
    covariance[count:, count:] += _BSTAR_SIGMA**2 * np.eye(len(with_bstar)) + _BSTAR_BIAS_SIGMA**2

    with_future = _compute_covariance(spans, np.array([[0.0], [life_days]]))[:, 0]
    weights, mean_weights = np.linalg.solve(covariance, np.column_stack([with_future, np.ones_like(with_future)])).T
    weights = weights + mean_weights * (1 - weights.sum()) / mean_weights.sum()
    ratio = float(weights @ np.r_[ratios, bstar_ratios[with_bstar]])
    sigma = abs(scale) * np.sqrt(weights[:count] @ interval_noise @ weights[:count])
    return DragForecast(ratio, float(sigma / abs(ratio)), float(-weights @ spans.mean(axis=0)))


def compute_height_factor(atmosphere: Atmosphere, perigee_km: Floats) -> Floats:
    """Return the expected ratio of the true to the modelled drag at each perigee, relative to a high one."""
    if not isinstance(atmosphere, Thermo26):
        return np.ones_like(perigee_km)
    return np.interp(perigee_km, _THERMO26_EXCESS_PERIGEES_KM, _THERMO26_EXCESS_FACTORS)


def find_regime_start(days: Floats, observed: Floats, modelled: Floats, usable: Mask, noise: float) -> int:
    """Return the index of the first interval since the drag last changed by more than `_PROCESSES` explain.

    Such a change is one of the object's configuration or attitude, so earlier data say nothing of its future. Blocks of
    at least `_BLOCK_DAYS` are compared with the latest one.
    """
    totals = np.cumsum(np.where(usable, [np.diff(days), observed, modelled], 0.0)[:, ::-1], axis=1)
    totals = np.pad(totals, ((0, 0), (1, 0)))
    min_modelled = _MIN_BLOCK_SIGNAL_TO_NOISE * noise * totals[2, -1] / totals[1, -1]
    block_ratios: list[float] = []
    accepted_count = 0
    for count in range(1, len(usable) + 1):
        block_days, block_observed, block_modelled = totals[:, count] - totals[:, accepted_count]
        if block_days < _BLOCK_DAYS or block_modelled < min_modelled:
            continue
        block_ratios.append(block_observed / block_modelled)
        if block_ratios[0] <= 0:
            break
        if not 1 / _MAX_BLOCK_RATIO < block_ratios[-1] / block_ratios[0] < _MAX_BLOCK_RATIO:
            return len(usable) - accepted_count
        accepted_count = count
    return 0


def _compute_covariance(row_spans: Floats, column_spans: Floats) -> Floats:
    """Return the covariance of the processes' means over spans, each given as rows of start and end days."""
    row_start, row_end = row_spans[:, :, None]
    column_start, column_end = column_spans

    def integrate_twice(lag: Floats) -> Floats:
        lag = np.abs(lag)
        return np.sum([(sigma * tau) ** 2 * (np.expm1(-lag / tau) + lag / tau) for sigma, tau in _PROCESSES], axis=0)

    integral = (
        integrate_twice(row_end - column_start)
        + integrate_twice(row_start - column_end)
        - integrate_twice(row_end - column_end)
        - integrate_twice(row_start - column_start)
    )
    return np.asarray(integral / ((row_end - row_start) * (column_end - column_start)))
