"""Selection of the events that best explain a window's residuals: burns, faulty passes and changes of the drag.

An event adds a term to the covariance of the residuals. The cost of a set of events is -2 ln of the marginal
likelihood, plus a penalty for each event. A burn is thus selected only if no other explanation comes close.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dragmodel.estimation.measurements.ranging import split_by
from dragmodel.estimation.tracking_burns.window import Window
from dragmodel.units import Floats

_BURN_PENALTY = 30.0
_PASS_PENALTY = 10.0
_DRAG_PENALTY = 8.0
"""Each is -2 ln of the prior odds of one such event."""
_BURN_SIGMAS = np.geomspace(1e-3, 1e2, 11)
"""m/s: the a priori sizes that are tried."""
_PASS_SIGMAS = np.geomspace(3.0, 3e7, 15)
"""In units of the noise."""
_DRAG_SIGMAS = np.array([0.3, 1.0, 3.0])
"""In units of the modelled drag. A decrease is limited to 1."""
_DRAG_SEGMENT_COUNTS = (1, 2, 4, 8, 10**9)
"""The durations of a change of the drag. The last is permanent."""
_NOISE_FACTORS = 3.0 ** np.arange(1, 9)
_MIN_DRAG_FRACTION = 0.5
"""An impulse below this fraction of one segment's drag, times the process noise factor, is an error of the drag."""
_MAX_EVENTS = 12
_TIME_COST_LIMIT = 12.0
"""A burn's time is bounded by the trial times whose cost is within this of the least."""


@dataclass(frozen=True, eq=False)
class Event:
    columns: Floats
    """(rows, k): a square root of the covariance that the event adds."""
    penalty: float
    gain: float
    """By how much it lowered the cost when it was selected."""


@dataclass(frozen=True, eq=False)
class _PassFault(Event):
    pass_number: int


class _DragChange(Event):
    pass


@dataclass(frozen=True, eq=False)
class BurnEvent(Event):
    trial: int
    plausible_trials: NDArray[np.intp]
    delta_v: Floats
    """(plausible trials, 3): the estimate at each, in m/s."""

    @property
    def delta_v_m_s(self) -> float:
        return float(np.linalg.norm(self.delta_v[self.plausible_trials == self.trial]))


@dataclass(frozen=True, eq=False)
class _Covariance:
    """The covariance of a window's residuals, up to a factor of at least 1 that the residuals determine."""

    whitening: Floats
    residuals: Floats
    """After whitening."""
    fixed_cost: float
    """The logarithm of the determinant, plus the penalties."""

    def add_columns(self, columns: Floats, penalty: float = 0.0) -> Self:
        """Return the covariance plus `columns` times their transpose."""
        basis, triangle = np.linalg.qr(self.whitening @ columns)
        root = np.linalg.qr(np.vstack([triangle.T, np.eye(len(triangle))]), mode="r")
        shrinkage = basis - basis @ np.linalg.inv(root).T
        return type(self)(
            self.whitening - shrinkage @ (basis.T @ self.whitening),
            self.residuals - shrinkage @ (basis.T @ self.residuals),
            self.fixed_cost + penalty + 2 * float(np.log(np.abs(np.diag(root))).sum()),
        )

    def add_events(self, events: Sequence[Event]) -> Self:
        if not events:
            return self
        return self.add_columns(np.hstack([event.columns for event in events]), sum(event.penalty for event in events))

    @property
    def cost(self) -> float:
        return self.fixed_cost + float(self._compute_data_cost(self.residuals @ self.residuals))

    def compute_gains(self, columns: Floats, residuals: Floats, sigmas: Floats) -> Floats:
        """Return (candidates, sigmas): the decrease of the cost for whitened `columns` (candidates, rows, k)."""
        values, vectors = np.linalg.eigh(columns.swapaxes(1, 2) @ columns)
        squares = (residuals[..., None, :] @ columns @ vectors) ** 2
        variances = sigmas[:, None] ** 2
        ratios = variances * np.maximum(values, 1e-13 * values[:, -1:])[:, None]
        chi_square = self.residuals @ self.residuals
        remainders = chi_square - (variances * squares / (1 + ratios)).sum(axis=2)
        return self._compute_data_cost(chi_square) - self._compute_data_cost(remainders) - np.log1p(ratios).sum(axis=2)

    def _compute_data_cost(self, chi_square: Floats) -> Floats:
        factor = np.maximum(chi_square / len(self.residuals), 1.0)
        return chi_square / factor + len(self.residuals) * np.log(factor)


def select_burns(window: Window) -> list[BurnEvent]:
    """Return the burns among the events of least cost.

    If there are any, larger errors of the forces and then of the passes' time tags are tried as explanations too.
    """
    best_base = _build_covariance(window)
    best_events = _select_greedily(window, best_base, stop_without_burn=True)
    force_factor = 1.0
    for columns in (window.process_noise_columns, _compute_timing_columns(window)):
        first_base = best_base
        best_cost = _compute_cost(best_base, best_events)
        for factor in _NOISE_FACTORS:
            if not _get_burns(best_events):
                return []
            base = first_base.add_columns(factor * columns)
            events = _select_greedily(window, base)
            cost = _compute_cost(base, events)
            if cost > best_cost + _BURN_PENALTY:
                break
            if cost < best_cost:
                best_base = base
                best_events = events
                best_cost = cost
                force_factor = factor if columns is window.process_noise_columns else force_factor
    limits = _MIN_DRAG_FRACTION * force_factor * window.trial_drag_m_s
    return [burn for burn in _get_burns(best_events) if burn.delta_v_m_s > limits[burn.trial]]


def propose_burn(window: Window) -> list[BurnEvent]:
    """Return the likeliest burn if it raises the likelihood at all, without comparing it with other explanations."""
    burn = _find_burn(window, _build_covariance(window))
    if burn.gain <= -_BURN_PENALTY:
        return []
    is_best = burn.plausible_trials == burn.trial
    return [replace(burn, plausible_trials=burn.plausible_trials[is_best], delta_v=burn.delta_v[is_best])]


def find_faulty_passes(window: Window) -> list[int]:
    """Return the numbers of the passes whose residuals no error of the orbit explains."""
    events = _select_greedily(window, _build_covariance(window))
    return [event.pass_number for event in events if isinstance(event, _PassFault)]


def _build_covariance(window: Window) -> _Covariance:
    white = _Covariance(np.eye(len(window.seconds)), window.residuals, 0.0)
    return white.add_columns(window.parameter_columns).add_columns(window.process_noise_columns)


def _compute_cost(base: _Covariance, events: Sequence[Event]) -> float:
    """Return the cost of `events`. Beside a change of the drag a burn has twice the penalty: storms are irregular."""
    is_disturbed = any(isinstance(event, _DragChange) for event in events)
    return base.add_events(events).cost + is_disturbed * _BURN_PENALTY * len(_get_burns(events))


def _get_burns(events: Sequence[Event]) -> list[BurnEvent]:
    return [event for event in events if isinstance(event, BurnEvent)]


def _compute_timing_columns(window: Window) -> Floats:
    """Return (rows, passes): the effect of a time offset of each pass that is about as large as the typical noise.

    A wandering oscillator has nearly the same effect on a pass of range rates.
    """
    by_time = window.fault_partials[:, 1]
    return (window.passes[:, None] == np.unique(window.passes)) * by_time[:, None] / np.sqrt(np.mean(by_time**2))


def _select_greedily(window: Window, base: _Covariance, *, stop_without_burn: bool = False) -> list[Event]:
    """Add the best event until none lowers the cost. Each addition can displace a burn, so burns are selected again.

    With `stop_without_burn` the result is empty as soon as no burn has a gain and no large event could be masking one.
    """
    events: list[Event] = []
    for _ in range(_MAX_EVENTS):
        candidates = _find_candidates(window, base.add_events(events))
        is_burn_possible = candidates[0].gain > _BURN_PENALTY or _get_burns(candidates)[0].gain > 0
        if stop_without_burn and not (is_burn_possible or _get_burns(events)):
            return []
        if candidates[0].gain <= 0:
            break
        events.append(candidates[0])
        for burn in _get_burns(events) if len(events) > 1 else []:
            events.remove(burn)
            replacement = _find_candidates(window, base.add_events(events))[0]
            if replacement.gain > 0:
                events.append(replacement)
    return events


def _find_candidates(window: Window, covariance: _Covariance) -> list[Event]:
    """Return the best event of each type, in order of decreasing gain."""
    candidates = [
        _find_burn(window, covariance),
        _find_drag_change(window, covariance),
        *_find_pass_faults(window, covariance),
    ]
    return sorted(candidates, key=lambda event: -event.gain)


def _find_burn(window: Window, covariance: _Covariance) -> BurnEvent:
    """Return the best impulse. Its columns include the adjacent trial times, between which the true one lies."""
    terms = covariance.whitening.T[:, :, None] * window.by_state[:, None, :]
    first_rows, inverse = np.unique(window.trial_rows, return_inverse=True)
    by_jump = np.cumsum(np.add.reduceat(terms, first_rows)[::-1], axis=0)[::-1]
    residuals = np.broadcast_to(covariance.residuals[:, None], (*by_jump.shape[:2], 1))
    triangles = np.linalg.qr(np.concatenate([by_jump, residuals], axis=2), mode="r")[inverse]
    columns, residuals = triangles[..., :6] @ window.trial_effects, triangles[..., 6]
    gains = covariance.compute_gains(columns, residuals, _BURN_SIGMAS) - _BURN_PENALTY
    trial, size = map(int, np.unravel_index(np.argmax(gains), gains.shape))
    sigma = _BURN_SIGMAS[size]

    plausible = np.flatnonzero(gains.max(axis=1) > gains.max() - _TIME_COST_LIMIT)
    transposed = columns[plausible].swapaxes(1, 2)
    information = transposed @ columns[plausible] + np.eye(3) / sigma**2
    delta_v = (np.linalg.pinv(information, hermitian=True) @ transposed @ residuals[plausible, :, None])[..., 0]
    neighbours = range(max(trial - 1, 0), min(trial + 2, len(columns)))
    effects = np.hstack([window.compute_burn_columns(index) for index in neighbours])
    return BurnEvent(sigma * effects, _BURN_PENALTY, gains.max(), trial, plausible, delta_v)


def _find_drag_change(window: Window, covariance: _Covariance) -> Event:
    """Return the best constant change of the drag over consecutive segments, as in a storm or a change of attitude."""
    count = window.by_density.shape[1]
    sums = np.cumsum(np.pad(window.by_density, ((0, 0), (1, 0))), axis=1)
    starts = np.tile(np.arange(count), len(_DRAG_SEGMENT_COUNTS))
    ends = np.minimum(starts + np.repeat(_DRAG_SEGMENT_COUNTS, count), count)
    whitened = (covariance.whitening @ sums).T
    columns = whitened[ends] - whitened[starts]
    gains = covariance.compute_gains(columns[..., None], covariance.residuals, _DRAG_SIGMAS) - _DRAG_PENALTY
    gains[np.ix_(columns @ covariance.residuals < 0, _DRAG_SIGMAS > 1)] = -np.inf
    index, size = np.unravel_index(np.argmax(gains), gains.shape)
    return _DragChange(
        _DRAG_SIGMAS[size] * (sums[:, [ends[index]]] - sums[:, [starts[index]]]), _DRAG_PENALTY, gains.max()
    )


def _find_pass_faults(window: Window, covariance: _Covariance) -> list[Event]:
    """Return the best pass to give a bias and a time offset, and the best pass to give a larger noise."""
    passes = split_by(window.passes)
    offsets = np.zeros((len(passes), len(window.seconds), 2))
    noises = np.zeros((len(passes), len(window.seconds), max(map(len, passes))))
    for index, rows in enumerate(passes):
        partials = window.fault_partials[rows]
        offsets[index, rows] = partials / np.maximum(np.abs(partials).max(axis=0), 1e-300)
        noises[index, rows, np.arange(len(rows))] = 1.0
    faults: list[Event] = []
    for columns in (offsets, noises):
        whitened = np.stack(
            [covariance.whitening[:, rows] @ part[rows] for rows, part in zip(passes, columns, strict=True)]
        )
        gains = covariance.compute_gains(whitened, covariance.residuals, _PASS_SIGMAS) - _PASS_PENALTY
        index, size = map(int, np.unravel_index(np.argmax(gains), gains.shape))
        number = int(window.passes[passes[index][0]])
        faults.append(_PassFault(_PASS_SIGMAS[size] * columns[index], _PASS_PENALTY, gains.max(), number))
    return faults
