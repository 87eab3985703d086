"""Searching a fitted arc of tracking for burns, and fitting it again with those that are found."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dragmodel.errors import DragModelError
from dragmodel.estimation.measurements.ranging import FromStations, split_by
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, iterate
from dragmodel.estimation.solver.least_squares import solve
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.problem import Discontinuity, Problem
from dragmodel.estimation.solver.state_changes import DetectedBurn
from dragmodel.estimation.tracking_burns.normal_points import (
    compute_normal_points,
    compute_robust_weights,
    is_nonlinear,
)
from dragmodel.estimation.tracking_burns.selection import BurnEvent, propose_burn, select_burns
from dragmodel.estimation.tracking_burns.window import Window, build_windows

_MARGIN_PASS_COUNT = 6
"""A burn this close to the end of a window is left to the next, which has more passes on that side."""
_MISFIT_SIGMAS = 1.3
"""The median absolute residual of a pass that the orbit misses, in units of the white noise: twice the expected one."""
_MAX_SEARCHES = 8
_MAX_UNEDITED_ITERATIONS = 10
_LINEAR_CORRECTION_M = 10.0
"""After a smaller correction the residuals are small enough for outliers to be recognised."""
_SIGMA_FACTOR = 2.0
"""The a priori sigma of each component of a detected burn, in units of its estimated size."""


def fit_undeclared_burns(outcome: Outcome, report: Report) -> Outcome:
    """Return `outcome` if it shows no burn, and otherwise a fit with the burns.

    A large burn degrades the linearisation, so the search is repeated about each new fit until its result is stable.
    """
    if not (outcome.failure or _has_misfit_passes(outcome.estimate)):
        return outcome
    problem = outcome.problem
    latest = outcome
    burns = _find_burns(problem, outcome.estimate.linear, select_burns)
    if not burns and any(map(is_nonlinear, outcome.estimate.linear.comparisons)):
        # No burn is significant about so distant an orbit. A fit with the likeliest one gives a closer orbit.
        proposals = _find_burns(problem, outcome.estimate.linear, propose_burn)
        if proposals:
            latest = _refit(problem, proposals, outcome, report)
            burns = _find_burns(problem, latest.estimate.linear, select_burns)
    for _ in range(_MAX_SEARCHES):
        if not burns:
            return outcome
        latest = _refit(problem, burns, latest, report)
        previous = burns
        burns = _find_burns(problem, latest.estimate.linear, select_burns)
        if len(burns) == len(previous) and all(map(_is_same_burn, burns, previous, strict=True)):
            break
    return latest


def _has_misfit_passes(estimate: Estimate) -> bool:
    """Return whether the orbit misses the first pass, the last or two in succession, as it does if there is a burn."""
    for fitted in estimate.fitted:
        measurement = fitted.measurement
        assert isinstance(measurement, FromStations)
        ratios = np.abs(measurement.normalise_residuals(fitted.residuals)) / _MISFIT_SIGMAS
        is_missed = np.array([True, *(np.median(ratios[rows]) > 1 for rows in split_by(measurement.passes)), True])
        if (is_missed[1:] & is_missed[:-1]).any():
            return True
    return False


def _is_same_burn(new: Discontinuity, old: Discontinuity) -> bool:
    assert new.size is not None and old.size is not None
    is_same_size = abs(new.size / old.size - 1) < 0.1
    return is_same_size and old.before <= new.time <= old.after and new.before <= old.time <= new.after


def _find_burns(
    problem: Problem, linear: Linearisation, select: Callable[[Window], list[BurnEvent]]
) -> list[Discontinuity]:
    """Return in order of time the burns that `select` finds in overlapping windows of passes."""
    points = [compute_normal_points(problem, linear, comparison) for comparison in linear.comparisons]
    passes = np.unique(np.concatenate([part.passes for part in points]))
    burns: list[Discontinuity] = []
    for window in build_windows(problem, linear, points):
        numbers = np.unique(window.passes)
        start, end = -np.inf, np.inf
        if numbers[0] != passes[0]:
            start = window.seconds[window.passes == numbers[_MARGIN_PASS_COUNT]].min()
        if numbers[-1] != passes[-1]:
            end = window.seconds[window.passes == numbers[-_MARGIN_PASS_COUNT]].min()
        found = _describe_burns(window, select(window))
        burns += [
            burn
            for burn in found
            if start < burn.time < end and not any(burn.before < old.after and old.before < burn.after for old in burns)
        ]
    return sorted(burns, key=lambda burn: burn.time)


def _describe_burns(window: Window, events: Sequence[BurnEvent]) -> list[Discontinuity]:
    """Return a discontinuity for each group of events that no measurement separates."""
    groups: list[list[BurnEvent]] = []
    last_row = -1
    for event in sorted(events, key=lambda event: event.plausible_trials[0]):
        first, last = _get_neighbours(window, event)[[0, -1]]
        if window.trial_rows[first] > last_row:
            groups.append([])
        groups[-1].append(event)
        last_row = max(last_row, window.trial_rows[last])
    return [_describe_burn(window, group) for group in groups]


def _get_neighbours(window: Window, event: BurnEvent) -> NDArray[np.intp]:
    """Return the plausible trials of `event` and those adjacent to them."""
    return np.unique(np.clip(event.plausible_trials[:, None] + [-1, 0, 1], 0, len(window.trial_seconds) - 1))


def _describe_burn(window: Window, events: Sequence[BurnEvent]) -> Discontinuity:
    sizes = [event.delta_v_m_s for event in events]
    trial = events[int(np.argmax(sizes))].trial
    indices = np.unique(np.concatenate([_get_neighbours(window, event) for event in events]))
    trials = window.trials
    index = window.trial_indices[trial]
    to_burn = trials.transitions[index] @ window.to_nodes[trials.segments[index] - window.first_segment]
    effects = (to_burn @ window.trial_effects[indices]).swapaxes(1, 2).reshape(-1, 6)
    sigma = _SIGMA_FACTOR * max(np.linalg.norm(event.delta_v, axis=1).max() for event in events)
    root = sigma / np.sqrt(len(indices)) * np.linalg.qr(effects, mode="r").T
    time, before, after = window.trial_seconds[[trial, indices[0], indices[-1]]].round(3).tolist()
    return Discontinuity(time, before, after, True, sum(sizes), DetectedBurn(root))


def _refit(problem: Problem, burns: Sequence[Discontinuity], start: Outcome, report: Report) -> Outcome:
    """Return the fit of `problem` with `burns` from the orbit of `start`, or `start` as a failure if that diverges."""
    events = sorted([*problem.discontinuities, *burns], key=lambda event: event.time)
    try:
        return _iterate_robustly(replace(problem, discontinuities=tuple(events)), start.estimate.linear, report)
    except (DragModelError, np.linalg.LinAlgError) as error:
        time = (start.estimate.linear.orbit.origin + burns[0].time).iso(0)
        return replace(start, failure=f"the data show a burn near {time} UTC, and a fit with it diverged: {error}")


def _iterate_robustly(problem: Problem, linear: Linearisation, report: Report) -> Outcome:
    """Start with iterations that lower the weights of distant passes, which editing would reject for good."""
    radius = float(np.linalg.norm(linear.orbit.variables[:, :3], axis=1).mean())
    biases = [comparison.biases for comparison in linear.comparisons]
    linear = Linearisation.about(linear.orbit.with_nodes(problem.nodes(radius)), problem.measurements, biases)
    for _ in range(_MAX_UNEDITED_ITERATIONS):
        solution = solve(problem, linear, [compute_robust_weights(problem, part) for part in linear.comparisons])
        biases = [values for values, _ in solution.biases]
        linear = Linearisation.about(linear.orbit.corrected(solution.corrections), problem.measurements, biases)
        if np.abs(solution.corrections[:, :3]).max() < _LINEAR_CORRECTION_M:
            break
    return iterate(problem, linear, report)
