"""The linear model of a window of passes: the effect on its normal points of each error and each possible burn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.state import State
from dragmodel.estimation.screening.windows import overlapping
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.parameters import CD, CR
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.smoother import FREE_STATE
from dragmodel.estimation.tracking_burns.normal_points import NormalPoints
from dragmodel.forces import Gravity
from dragmodel.forces.total import Total
from dragmodel.propagation.integrator import run
from dragmodel.units import HOUR, Floats

_WINDOW_PASS_COUNT = 40
_MIN_PASS_COUNT = 4
_TIME_STEP = 200.0
"""s: the largest interval between the trial times of a burn."""
_COEFFICIENT_SIGMA = 10.0
"""The a priori sigma of Cd and Cr, in units of the first guess."""
_DENSITY_SIGMA = 0.25
_DENSITY_CORRELATION_TIME = 6 * HOUR
"""Of the Gauss-Markov error of the density, relative to the model's."""
_ACCELERATION_SIGMA = 3e-8
"""m/s^2: the error of the other forces in each direction, averaged over one segment."""
_DRAG_FRACTION = 0.1
"""The fraction of the drag that is added to that error, for winds and density errors around the orbit."""


@dataclass(frozen=True, eq=False)
class TrialBurns:
    """Unit impulses at evenly spaced times in each segment, in order of time."""

    seconds: Floats
    segments: NDArray[np.intp]
    transitions: Floats
    """(times, 6, 6): the state transition matrix from the start of the segment."""
    effects: Floats
    """(times, 6, 3): the change of the segment's first state that equals a radial, along-track or cross-track 1 m/s."""


def compute_trial_burns(linear: Linearisation) -> TrialBurns:
    """Integrate each segment under J2 alone, which is fast and gives the transition matrix to about 1e-4."""
    orbit = linear.orbit
    force = Total([Gravity(2)])
    counts = np.ceil(np.diff(orbit.nodes) / _TIME_STEP).astype(int)
    seconds, results = [], []
    for start, duration, count, variables in zip(
        orbit.nodes, np.diff(orbit.nodes), counts, orbit.variables, strict=False
    ):
        offsets = (np.arange(count) + 0.5) * duration / count
        leg = run(State(orbit.origin + start, variables[:3], variables[3:6]), offsets, force, True, 1.0, 0.0)
        seconds.append(start + offsets[: len(leg.results)])
        results.append(leg.results)
    columns = np.concatenate(results)
    transitions = columns[:, 1:7].swapaxes(1, 2)
    impulses = np.zeros((len(columns), 6, 3))
    impulses[:, 3:] = orbit_axes(columns[:, 0, :3], columns[:, 0, 3:]).swapaxes(1, 2)
    segments = np.repeat(np.arange(len(counts)), list(map(len, seconds)))
    return TrialBurns(np.concatenate(seconds), segments, transitions, np.linalg.solve(transitions, impulses))


class Window:
    """Rows are normal points in order of time. A state is a change of the state at the first segment's start."""

    def __init__(
        self,
        problem: Problem,
        linear: Linearisation,
        points: Sequence[NormalPoints],
        trials: TrialBurns,
        passes: NDArray[np.intp],
    ) -> None:
        from scipy.sparse import block_diag

        self.trials = trials
        seconds = np.concatenate([part.seconds for part in points])
        rows = np.flatnonzero(np.isin(np.concatenate([part.passes for part in points]), passes))
        rows = rows[np.argsort(seconds[rows], kind="stable")]

        def get_rows(name: str) -> NDArray:
            return np.concatenate([getattr(part, name) for part in points])[rows]

        self.seconds: Floats = seconds[rows]
        self.passes: NDArray[np.intp] = get_rows("passes")
        self.fault_partials: Floats = get_rows("fault_partials")
        self.measurement_types = np.repeat(np.arange(len(points)), [len(part.seconds) for part in points])[rows]
        design, segments = get_rows("design"), get_rows("segments")
        self.first_segment = int(segments[0])
        span = slice(self.first_segment, segments[-1] + 1)
        segments = segments - self.first_segment
        nodes = linear.orbit.nodes[span.start : span.stop + 1]
        transitions = linear.transitions[span]

        self.to_nodes = np.tile(np.eye(6), (len(nodes), 1, 1))
        """(nodes, 6, 6): the state transition matrices from the window's start."""
        for index, transition in enumerate(transitions):
            self.to_nodes[index + 1] = transition[:, :6] @ self.to_nodes[index]
        from_nodes = np.linalg.inv(self.to_nodes)
        self.by_state: Floats = np.einsum("ni,nij->nj", design[:, :6], self.to_nodes[segments])
        is_later = segments[:, None] > np.arange(len(transitions))

        def compute_effects(changes: Floats) -> Floats:
            """Return (rows, segments): the effect of a change (segments, 6) of the state at each segment's end."""
            return self.by_state @ np.einsum("kij,kj->ik", from_nodes[1:], changes) * is_later

        def compute_parameter_effects(parameter: int) -> Floats:
            effects = compute_effects(transitions[:, :, 6 + parameter])
            effects[np.arange(len(rows)), segments] = design[:, 6 + parameter]
            return effects

        prior = problem.prior.value
        offsets = prior - linear.orbit.variables[span, 6:]
        changes = np.einsum("kij,kj->ki", transitions[:, :, 6:], offsets)
        changes[:-1] += linear.defects[span.start : span.stop - 1]
        declared = []
        for index, node in enumerate(nodes[1:-1]):
            if model := problem.state_changes.get(node):
                change, partials = model.linearised(linear, span.start + index)
                changes[index] += change
                declared.append(
                    self.by_state @ from_nodes[index + 1] @ (partials * model.sigmas) * is_later[:, [index]]
                )
        self.residuals: Floats = (
            get_rows("residuals")
            - compute_effects(changes).sum(axis=1)
            - (design[:, 6:] * offsets[segments]).sum(axis=1)
        )
        """Against a continuous orbit with the a priori force parameters."""

        self.by_density: Floats = prior[CD] * compute_parameter_effects(CD)
        """(rows, segments): the effect of doubling the drag in each segment."""
        coefficients = [self.by_density.sum(axis=1), prior[CR] * compute_parameter_effects(CR).sum(axis=1)]
        biases = block_diag([part.bias_partials for part in points], format="csr")[rows]
        self.parameter_columns: Floats = np.hstack(
            [
                self.by_state @ np.linalg.inv(FREE_STATE),
                _COEFFICIENT_SIGMA * np.column_stack(coefficients),
                biases[:, np.unique(biases.indices)].toarray(),
                *declared,
            ]
        )
        """The effects of the state, Cd, Cr, biases and declared burns, times their a priori sigmas."""

        self.trial_indices = np.flatnonzero((trials.seconds > nodes[0]) & (trials.seconds < self.seconds[-1]))
        self.trial_seconds: Floats = trials.seconds[self.trial_indices]
        trial_segments = trials.segments[self.trial_indices] - self.first_segment
        self.trial_effects: Floats = from_nodes[trial_segments] @ trials.effects[self.trial_indices]
        self.trial_rows = np.searchsorted(self.seconds, self.trial_seconds)
        """The first row after each trial burn."""

        middles = (nodes[1:] + nodes[:-1]) / 2
        correlation = np.exp(-np.abs(middles[:, None] - middles) / _DENSITY_CORRELATION_TIME)
        drag = prior[CD] * np.abs(linear.drag_per_cd[span])[trial_segments]
        self.trial_drag_m_s: Floats = drag * np.diff(nodes).max()
        """The speed that the modelled drag removes in about one revolution."""
        sigmas = np.hypot(_ACCELERATION_SIGMA, _DRAG_FRACTION * drag) * np.sqrt(_TIME_STEP * np.diff(nodes).max())
        self.process_noise_columns: Floats = np.hstack(
            [_DENSITY_SIGMA * self.by_density @ np.linalg.cholesky(correlation), *self._compute_noise_columns(sigmas)]
        )
        """A square root of the covariance that the errors of the forces give to the rows."""

    def compute_burn_columns(self, trial: int) -> Floats:
        """Return (rows, 3): the effect of 1 m/s on each axis at one trial time."""
        return self.by_state @ self.trial_effects[trial] * (self.seconds >= self.trial_seconds[trial])[:, None]

    def _compute_noise_columns(self, sigmas: Floats) -> list[Floats]:
        """Return the effect of random impulses of `sigmas` (m/s) at the trial times, as six columns between passes."""
        first_rows = np.unique(self.passes, return_index=True)[1]
        first_rows.sort()
        groups = np.searchsorted(first_rows, self.trial_rows)
        columns = []
        for group in np.unique(groups[groups < len(first_rows)]):
            effects = (self.trial_effects * sigmas[:, None, None])[groups == group]
            root = np.linalg.qr(effects.swapaxes(1, 2).reshape(-1, 6), mode="r").T
            columns.append(self.by_state @ root * (np.arange(len(self.seconds)) >= first_rows[group])[:, None])
        return columns


def build_windows(problem: Problem, linear: Linearisation, points: Sequence[NormalPoints]) -> Iterator[Window]:
    """Yield windows of passes that overlap by half, or none if the arc has too few passes to be searched."""
    passes = np.unique(np.concatenate([part.passes for part in points]))
    if len(passes) >= _MIN_PASS_COUNT:
        trials = compute_trial_burns(linear)
        for numbers in overlapping(passes, _WINDOW_PASS_COUNT):
            yield Window(problem, linear, points, trials, numbers)
