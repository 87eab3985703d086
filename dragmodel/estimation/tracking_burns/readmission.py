"""Readmitting passes that a fit rejected because of a change of the drag, or of a burn too small to be reported."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.measurements.ranging import FromStations, split_by
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, iterate
from dragmodel.estimation.tracking_burns.normal_points import compute_normal_points
from dragmodel.estimation.tracking_burns.selection import find_faulty_passes
from dragmodel.estimation.tracking_burns.window import build_windows

_MIN_RESIDUALS = {"m": 1.0, "m/s": 1e-2}
"""Smaller errors are common among stations, and do the orbit no harm if they are rejected."""


def readmit_passes(outcome: Outcome, report: Report) -> Outcome:
    """Return the fit with every run of rejected passes that errors of the forces can explain."""
    problem = outcome.problem
    linear = outcome.estimate.linear
    if outcome.failure or not len(passes := _find_rejected_runs(outcome.estimate)):
        return outcome
    points = [compute_normal_points(problem, linear, comparison) for comparison in linear.comparisons]
    faulty = [number for window in build_windows(problem, linear, points) for number in find_faulty_passes(window)]
    if not len(passes := np.setdiff1d(passes, faulty)):
        return outcome
    comparisons = []
    for comparison, part in zip(linear.comparisons, points, strict=True):
        measurement = comparison.measurement
        assert isinstance(measurement, FromStations)
        verified = measurement.with_verified(part.is_valid & np.isin(measurement.passes, passes))
        comparisons.append(replace(comparison, measurement=verified))
    problem = replace(problem, measurements=tuple(comparison.measurement for comparison in comparisons))
    readmitted = iterate(problem, replace(linear, comparisons=tuple(comparisons)), report)
    return outcome if readmitted.failure else readmitted


def _find_rejected_runs(estimate: Estimate) -> NDArray[np.intp]:
    """Return the numbers of the rejected passes that adjoin one another, as faults of stations seldom do.

    A run must span two stations if the network has them. Stations with no accepted pass are ignored.
    """
    numbers = []
    for fitted in estimate.fitted:
        measurement = fitted.measurement
        assert isinstance(measurement, FromStations)
        is_outlier = ~fitted.used & (np.abs(fitted.residuals[:, 0]) > _MIN_RESIDUALS[measurement.unit])
        passes = split_by(measurement.passes)
        is_rejected = np.array([is_outlier[rows].mean() >= 0.5 for rows in passes])
        first_rows = np.array([rows[0] for rows in passes])
        stations = measurement.groups[first_rows]
        indices = np.flatnonzero(np.isin(stations, stations[~is_rejected]))
        for run in np.split(indices, np.flatnonzero(np.diff(is_rejected[indices])) + 1):
            if len(run) > 1 and is_rejected[run[0]] and len(set(stations[run])) >= min(2, len(set(stations))):
                numbers += measurement.passes[first_rows[run]].tolist()
    return np.unique(np.array(numbers, dtype=np.intp))
