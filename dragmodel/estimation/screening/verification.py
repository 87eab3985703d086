"""Testing the jumps of an arc of positions against the fit of the whole arc, with its process noise.

The searches see only windows with a constant Cd, in which an error of the density can pass for a jump, and correlated
noise can hide a jump of the clock in a pause.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from dragmodel.earth.interpolation import find_gaps
from dragmodel.earth.time import Epoch
from dragmodel.errors import PropagationError
from dragmodel.estimation.process_noise import solve_with_process_noise
from dragmodel.estimation.screening.discontinuities import MODEL_ERROR
from dragmodel.estimation.screening.faint_burns import find_likeliest_jump
from dragmodel.estimation.screening.windows import ResidualSeries
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, iterate, solve_linearised
from dragmodel.estimation.solver.least_squares import solve
from dragmodel.estimation.solver.linearisation import Linearisation, speed_equivalent
from dragmodel.estimation.solver.parameters import CD, NoiseScales
from dragmodel.estimation.solver.problem import Discontinuity, Pause, Problem
from dragmodel.estimation.solver.state_changes import ClockStep, Impulse
from dragmodel.units import Floats

MIN_SIGNIFICANCE = 5.0
"""In sigmas, of a jump that is reported."""
_MIN_SIGNIFICANCE_WITH_TAGS = 3.0
"""The same for a clock step whose size matches the change in the fractional second of the time tags."""
_MIN_SCORE = 1.5
"""In sigmas. A step that is not yet modelled inflates the noise against which it is scored, so this is low."""
_PROBE = ClockStep((1e-6, 0.0))
"""A step too tightly constrained to change the solution, whose estimate gives the score test of a free one."""
_MAX_ENERGY_SIGMAS = 4.0
"""A pause across which the energy changes by more holds a burn, and no clock step."""
_MIN_PAUSE_S = 120.0
_MIN_STEP_M = 1.0
_TAG_RESOLUTION_S = 2e-4
_TAG_NEIGHBOURS = 3


def find_pauses(epoch: Epoch) -> tuple[Pause, ...]:
    """Find the gaps in sorted time tags, and the changes of a fractional second that is otherwise constant."""
    seconds = np.unique(epoch - epoch[0])
    steps = np.diff(seconds)
    phases = steps - steps.round()
    is_changed = np.abs(phases) > _TAG_RESOLUTION_S
    padded = np.pad(is_changed, _TAG_NEIGHBOURS, constant_values=True)
    nearby_changes = np.convolve(padded, np.ones(2 * _TAG_NEIGHBOURS + 1), mode="valid")
    is_isolated = is_changed & (nearby_changes == 1)
    indices = np.flatnonzero((find_gaps(steps) & (steps > _MIN_PAUSE_S)) | is_isolated)
    return tuple(Pause(float(seconds[k]), float(seconds[k + 1]), float(phases[k] * is_isolated[k])) for k in indices)


def compute_significance(event: Discontinuity, problem: Problem, estimate: Estimate) -> float:
    """Compute the size of a fitted jump in its own sigmas. A burn that the user declared is always significant."""
    if isinstance(event.model, Impulse):
        return np.inf
    if event.model:
        shift, sigma = estimate.solution.state_changes[event.time][:, 0]
        return float(abs(shift) / sigma)
    _, change, covariance = _compute_restart(event.time, problem, estimate)
    return float(np.sqrt(change @ np.linalg.solve(covariance, change)))


def verify_jumps(outcome: Outcome, report: Report) -> tuple[Outcome, Outcome]:
    """Drop the jumps that process noise explains, then add any clock steps in the pauses.

    Return the converged fit without process noise, and its `solve_with_process_noise`.
    """
    smoothed = solve_with_process_noise(outcome)
    for revise in (_drop_least_significant_jump, _add_clock_step):
        while (events := revise(outcome, smoothed)) is not None:
            revised = iterate(replace(outcome.problem, discontinuities=events), outcome.estimate.linear, report)
            if revised.failure:
                break
            outcome = replace(revised, notes=outcome.notes)
            smoothed = solve_with_process_noise(outcome)
    return outcome, smoothed


def add_likeliest_jump(outcome: Outcome, report: Report) -> Outcome | None:
    """Fit positions again with one more jump, where the residuals of `outcome` suggest one.

    Return None unless that fit converges and the jump is significant in it.
    """
    known, revised = outcome.problem.discontinuities, outcome
    for _ in range(2):  # a missed jump biases Cr and hides outliers, so the first estimate of its time is poor
        linear, positions = revised.estimate.linear, revised.estimate.fitted[0]
        used = positions.used | ~revised.problem.available(positions.measurement.seconds)
        jump = find_likeliest_jump(ResidualSeries(linear, used), known)
        if jump is None:
            return None
        problem = replace(outcome.problem, discontinuities=tuple(sorted([*known, jump], key=attrgetter("time"))))
        orbit = linear.orbit.with_nodes(np.union1d(linear.orbit.nodes, jump.time))
        try:
            revised = iterate(problem, Linearisation.about(orbit, problem.measurements), report)
        except PropagationError:
            return None
        if revised.failure or compute_significance(jump, problem, revised.estimate) < MIN_SIGNIFICANCE:
            return None
    return replace(revised, notes=outcome.notes)


def _compute_restart(time: float, problem: Problem, estimate: Estimate) -> tuple[Floats, Floats, Floats]:
    """Return the state that arrives at a restart, the change to the one that leaves, and the change's covariance."""
    after = int(estimate.linear.orbit.segment_of(np.array(time)))
    spread, covariances = estimate.linear.transitions[after - 1] @ problem.prior.mixing, estimate.solution.covariances
    return *estimate.across(time), spread @ covariances[after - 1] @ spread.T + covariances[after, :6, :6]


def _drop_least_significant_jump(outcome: Outcome, smoothed: Outcome) -> tuple[Discontinuity, ...] | None:
    """Return the other jumps, or None if all are significant. Only one goes, since its neighbours then gain."""
    events = outcome.problem.discontinuities
    if events and smoothed is outcome:  # a false jump can leave white residuals too
        smoothed = solve_with_process_noise(outcome, is_forced=True)
    significances = [compute_significance(event, smoothed.problem, smoothed.estimate) for event in events]
    if min(significances, default=np.inf) >= MIN_SIGNIFICANCE:
        return None
    return tuple(event for k, event in enumerate(events) if k != np.argmin(significances))


def _add_clock_step(outcome: Outcome, smoothed: Outcome) -> tuple[Discontinuity, ...] | None:
    """Return the jumps with one more clock step, or None.

    One solution scores every pause. A step is then tried in the best whose tags indicate one, and in the best of all.
    """
    problem, linear = outcome.problem, outcome.estimate.linear
    pauses = [
        pause
        for pause in problem.pauses
        if not any(event.before < pause.after and pause.before < event.after for event in problem.discontinuities)
    ]
    if not pauses:
        return None
    changes = _solve_with_jumps(smoothed, pauses, _PROBE).solution.state_changes
    shifts, sigmas = np.array([changes[pause.time][:, 0] for pause in pauses]).T
    scores = np.abs(shifts) / np.sqrt(np.maximum(_PROBE.sigmas[0] ** 2 - sigmas**2, 1e-24))
    ranking = [pauses[k] for k in np.argsort(-scores) if scores[k] > _MIN_SCORE]
    for pause in dict.fromkeys([*[pause for pause in ranking if pause.tag_shift][:1], *ranking[:1]]):
        trial = _add_jumps(problem, [pause], ClockStep())
        if _is_clock_step(pause, solve_with_process_noise(Outcome(trial, solve_linearised(trial, linear), None))):
            return trial.discontinuities
    return None


def _add_jumps(problem: Problem, pauses: Sequence[Pause], model: ClockStep | None) -> Problem:
    """Return `problem` with a jump in each of `pauses`, in place of any that is there."""
    events = {event.time: event for event in problem.discontinuities}
    events |= {pause.time: Discontinuity(pause.time, pause.before, pause.after, False, None, model) for pause in pauses}
    return replace(problem, discontinuities=tuple(events[time] for time in sorted(events)))


def _solve_with_jumps(outcome: Outcome, pauses: Sequence[Pause], model: ClockStep | None) -> Estimate:
    """Solve once more, with the same weights and a jump in each of `pauses`."""
    estimate = outcome.estimate
    weights = [kind.used[:, None] / kind.sigma for kind in estimate.fitted]
    return replace(estimate, solution=solve(_add_jumps(outcome.problem, pauses, model), estimate.linear, weights))


def _is_clock_step(pause: Pause, trial: Outcome) -> bool:
    """Judge the clock step that `trial` has in `pause`."""
    problem, estimate = trial.problem, trial.estimate
    shift, sigma = np.abs(estimate.solution.state_changes[pause.time][:, 0])
    if pause.tag_shift and abs(shift - abs(pause.tag_shift)) < _MIN_SIGNIFICANCE_WITH_TAGS * sigma:
        return bool(shift > _MIN_SIGNIFICANCE_WITH_TAGS * sigma)
    segment = int(estimate.orbit.segment_of(np.array(pause.time)))
    variables = estimate.orbit.variables[segment]
    drag = abs(variables[6 + CD] * estimate.linear.drag_per_cd[segment])
    # Drag that doubles in one half of the pause and vanishes in the other shifts the satellite by less than this.
    min_size = max(_MIN_STEP_M, (drag + MODEL_ERROR) * (pause.after - pause.before) ** 2)
    # More process noise than the atmosphere's error explains is a sign of some other fault, with heavy tails.
    threshold = MIN_SIGNIFICANCE * max(1.0, (problem.prior.noise_scales or NoiseScales()).drag)
    if shift < threshold * sigma or shift * np.linalg.norm(variables[3:6]) < min_size:
        return False
    state, change, covariance = _compute_restart(pause.time, problem, _solve_with_jumps(trial, [pause], None))
    gradient = speed_equivalent(state, np.eye(6))
    return bool((gradient @ change) ** 2 < _MAX_ENERGY_SIGMAS**2 * (gradient @ covariance @ gradient))
