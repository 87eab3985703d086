"""Compression of each pass into a few normal points, whose noise does not depend on how well the orbit fits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.measurements.ranging import FromStations, split_by
from dragmodel.estimation.solver.linearisation import Comparison, Linearisation
from dragmodel.estimation.solver.problem import Problem
from dragmodel.units import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_POINTS_PER_PASS = 8
_MAX_INDEPENDENT_COUNT = 10
"""The errors of dense measurements are correlated, so averaging more than this many is assumed to gain nothing."""
_LOCAL_RANK = 5
"""The number of independent ways in which an orbit error and a bias can change the residuals of one pass."""
_MIN_DEGREES_OF_FREEDOM = 3
_OUTLIER_SIGMAS = 5.0
_MAX_EDITING_ITERATIONS = 6
_PASS_BIAS_SIGMAS = {"m": 0.05, "m/s": 5e-4}
"""The least systematic error of a pass, from the station's coordinates, its calibration and the troposphere."""
_LINEAR_RANGES = {"m": 5e5, "m/s": 3e3}
"""A residual of this size has a second-order term as large as itself."""
_STATION_BIAS_SIGMAS = 1e3
"""The a priori sigma of a station's bias, in units of its noise."""


@dataclass(frozen=True, eq=False)
class NormalPoints:
    """The normal points of one measurement type, each divided by its standard deviation."""

    seconds: Floats
    segments: NDArray[np.intp]
    passes: NDArray[np.intp]
    residuals: Floats
    design: Floats
    """(points, COLUMNS): the partials in the variables of each point's segment."""
    fault_partials: Floats
    """(points, 2): the partials in a bias, and in an offset of the time tags."""
    bias_partials: csr_array
    """(points, biases): the partials in every bias, times its a priori sigma."""
    is_valid: Mask
    """(measurements,): False for those near a burn, and for outliers within their pass."""


def compute_normal_points(problem: Problem, linear: Linearisation, comparison: Comparison) -> NormalPoints:
    """Average the residuals and partials of `comparison` in bins that lie within one pass and one segment."""
    from scipy.sparse import csr_array, hstack

    measurement = comparison.measurement
    assert isinstance(measurement, FromStations)
    count = len(measurement.seconds)
    residuals = (comparison.residuals + comparison.bias_effect(comparison.biases))[:, 0]
    by_state = measurement.compare(comparison.states)[1][:, 0]
    noise, is_valid = _estimate_noise(problem, comparison, by_state)

    noise = np.hypot(noise, _compute_second_order(comparison, _compute_pass_maxima(comparison, is_valid)))

    bins = np.zeros(count, dtype=np.intp)
    for indices in split_by(measurement.passes):
        bins[indices] = np.arange(len(indices)) * _POINTS_PER_PASS // len(indices)
    keys = np.column_stack([linear.orbit.segment_of(measurement.seconds), measurement.passes, bins])
    keys, rows, sizes = np.unique(keys[is_valid], axis=0, return_inverse=True, return_counts=True)
    valid = np.flatnonzero(is_valid)
    scales = np.sqrt(np.minimum(sizes, _MAX_INDEPENDENT_COUNT)) / sizes
    average = csr_array((scales[rows] / noise[valid], (rows, valid)), shape=(len(keys), count))

    bias_rows, bias_columns, partials = measurement.bias_entries
    sigmas = np.array([bias.sigma for bias in measurement.biases])
    indices = np.arange(count)
    biases = [
        csr_array((partials * sigmas[bias_columns], (bias_rows, bias_columns)), shape=(count, len(sigmas))),
        csr_array((np.hypot(noise, _PASS_BIAS_SIGMAS[measurement.unit]), (indices, measurement.passes))),
        csr_array((np.full(count, _STATION_BIAS_SIGMAS * np.median(noise)), (indices, measurement.groups))),
    ]
    by_time = np.einsum("ni,ni->n", by_state, measurement.path.compute_relative_rates(comparison.states))
    return NormalPoints(
        seconds=np.bincount(rows, measurement.seconds[valid]) / sizes,
        segments=keys[:, 0],
        passes=keys[:, 1],
        residuals=average @ residuals,
        design=average @ comparison.design[:, 0],
        fault_partials=average @ np.column_stack([np.ones(count), by_time]),
        bias_partials=average @ hstack(biases, format="csr"),
        is_valid=is_valid,
    )


def is_nonlinear(comparison: Comparison) -> bool:
    """Return whether a tenth of the residuals are so large that their second-order terms exceed 1% of them."""
    return bool(np.quantile(np.abs(comparison.residuals), 0.9) > 0.01 * _LINEAR_RANGES[comparison.measurement.unit])


def _compute_second_order(comparison: Comparison, residuals: Floats) -> Floats:
    """Return a bound on the error of the linearisation, which could otherwise be taken for a burn."""
    return residuals**2 / _LINEAR_RANGES[comparison.measurement.unit]


def compute_robust_weights(problem: Problem, comparison: Comparison) -> Floats:
    """Return (measurements, 1): weights that are low for a pass far from the orbit, and zero for an outlier in one."""
    by_state = comparison.measurement.compare(comparison.states)[1][:, 0]
    noise, is_valid = _estimate_noise(problem, comparison, by_state)
    maxima = _compute_pass_maxima(comparison, is_valid)
    return (is_valid / np.maximum(noise, maxima + 10 * _compute_second_order(comparison, maxima)))[:, None]


def _compute_pass_maxima(comparison: Comparison, is_valid: Mask) -> Floats:
    """Return for each measurement the largest valid residual of its pass."""
    assert isinstance(comparison.measurement, FromStations)
    passes = comparison.measurement.passes
    maxima = np.zeros(passes.max() + 1)
    np.maximum.at(maxima, passes[is_valid], np.abs(comparison.residuals[is_valid, 0]))
    return maxima[passes]


def _estimate_noise(problem: Problem, comparison: Comparison, by_state: Floats) -> tuple[Floats, Mask]:
    """Return each measurement's noise and whether it is valid, from a fit of its pass alone.

    The noise is at least the a priori sigma, and at least the median over the station's passes.
    """
    measurement = comparison.measurement
    assert isinstance(measurement, FromStations)
    residuals = comparison.residuals[:, 0]
    noise = np.full(len(residuals), np.nan)
    is_valid = problem.available(measurement.seconds)
    for indices in split_by(measurement.passes):
        indices = indices[is_valid[indices]]
        if len(indices) >= _LOCAL_RANK + _MIN_DEGREES_OF_FREEDOM:
            basis = _compute_local_basis(measurement.seconds[indices], by_state[indices])
            noise[indices], is_valid[indices] = _fit_pass(basis, residuals[indices], measurement.sigma[indices[0], 0])
    network_noise = np.nanmedian(noise) if np.isfinite(noise).any() else 0.0
    for indices in split_by(measurement.groups):
        station_noise = np.nanmedian(noise[indices]) if np.isfinite(noise[indices]).any() else network_noise
        noise[indices] = np.fmax(noise[indices], station_noise)
    return np.maximum(noise, measurement.sigma[:, 0]), is_valid


def _compute_local_basis(seconds: Floats, by_state: Floats) -> Floats:
    """Return (measurements, `_LOCAL_RANK`): the main effects of an orbit error that is linear in time, and a bias."""
    duration = np.ptp(seconds) or 1.0
    by_position = by_state[:, :3]
    by_velocity = (by_position * (seconds - seconds.mean())[:, None] + by_state[:, 3:]) / duration
    columns = np.column_stack([by_position, by_velocity, np.full(len(seconds), np.abs(by_position).max())])
    return np.asarray(np.linalg.svd(columns, full_matrices=False)[0][:, :_LOCAL_RANK])


def _fit_pass(basis: Floats, residuals: Floats, min_sigma: float) -> tuple[float, Mask]:
    """Return the noise that `basis` leaves in `residuals`, and the inliers by externally studentised residuals."""
    is_inlier = np.ones(len(residuals), dtype=bool)
    for _ in range(_MAX_EDITING_ITERATIONS):
        orthonormal = np.linalg.qr(basis[is_inlier])[0]
        errors = residuals[is_inlier] - orthonormal @ (orthonormal.T @ residuals[is_inlier])
        degrees_of_freedom = len(errors) - _LOCAL_RANK
        reductions = errors**2 / np.maximum(1 - (orthonormal**2).sum(axis=1), 1e-6)
        variances = np.maximum((errors @ errors - reductions) / (degrees_of_freedom - 1), min_sigma**2)
        is_outlier = (reductions > _OUTLIER_SIGMAS**2 * variances) & (reductions > 0.8 * reductions.max())
        if not 0 < np.count_nonzero(is_outlier) <= degrees_of_freedom - _MIN_DEGREES_OF_FREEDOM:
            break
        is_inlier[np.flatnonzero(is_inlier)[is_outlier]] = False
    return float(np.sqrt(errors @ errors / degrees_of_freedom)), is_inlier
