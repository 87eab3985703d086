"""Fitting an arc of measurements that do not give the orbit by themselves, from a first guess."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, PropagationError
from dragmodel.estimation.guesses import FirstGuess
from dragmodel.estimation.measurements.ranging import FromStations, RangeRate
from dragmodel.estimation.solver.coefficients import parameter_sigmas
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.iteration import Outcome, Report, first_linearisation, iterate
from dragmodel.estimation.solver.parameters import CD, CR
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.shooting import Dynamics, Orbit, fill_missing_states
from dragmodel.estimation.tracking_burns.readmission import readmit_passes
from dragmodel.estimation.tracking_burns.search import fit_undeclared_burns
from dragmodel.units import Floats

_GROWTH, _FEWEST_TIMES = 3.0, 8
"""Each stage is this many times as long as the last, and has at least this many more measurements."""
_MAX_WHITE_RMS = 1.5
"""In units of the white noise within the passes."""
_GUESS_WEIGHT = np.diag([1e-4] * 3 + [1e-1] * 3)
"""While the arc grows, the state is held to within 10 km and 10 m/s of the first guess."""


def solve_tracking(
    problem: Problem, dynamics: Dynamics, origin: Epoch, guess: FirstGuess, search: bool, report: Report
) -> Outcome:
    outcome = _solve_from(problem, dynamics, origin, guess, report)
    if search:
        # About a diverged or re-entering orbit, the product of the segments' transition matrices can be singular.
        with contextlib.suppress(np.linalg.LinAlgError):
            outcome = fit_undeclared_burns(outcome, report)
            outcome = readmit_passes(outcome, report)
    return _with_correlation_marked(_with_coefficients_held(_with_wander(outcome, report), report))


def _with_correlation_marked(outcome: Outcome) -> Outcome:
    """Return `outcome` with an `inflation` above 1, which calls for process noise, if it misses the white noise.

    Errors of the orbit change sign within and between passes, so the solver's spectral test can take them for white.
    """
    if outcome.failure or outcome.problem.period is None or outcome.estimate.inflation > 1:
        return outcome
    rms = max(
        math.sqrt(np.mean(fitted.measurement.normalise_residuals(fitted.residuals) ** 2 * fitted.used))
        for fitted in outcome.estimate.fitted
        if isinstance(fitted.measurement, FromStations)
    )
    return replace(outcome, estimate=replace(outcome.estimate, inflation=rms)) if rms > _MAX_WHITE_RMS else outcome


def _with_coefficients_held(outcome: Outcome, report: Report) -> Outcome:
    """Biases can take up the little that a few days say of the drag and the light, and still leave a useful orbit."""
    problem, prior = outcome.problem, outcome.problem.prior
    if outcome.failure or prior.has_empirical or not any(kind.biases for kind in problem.measurements):
        return outcome
    is_loose = parameter_sigmas(prior, outcome.estimate).min(axis=0) > prior.value
    if not is_loose.any():
        return outcome
    sigmas = np.minimum(prior.level_sigma, np.where(is_loose, prior.value / 2, np.inf))
    held = iterate(replace(problem, prior=replace(prior, level_sigma=sigmas)), outcome.estimate.linear, report)
    names = [name for k, name in ((CD, "Cd"), (CR, "Cr")) if is_loose[k]]
    message = (
        f"with biases these data do not determine {' and '.join(names)}, so the first guess was given a sigma of 50%"
    )
    note = Diagnostic("constrained_coefficients", message, coefficients=names, relative_sigma=0.5)
    return replace(held, notes=(*outcome.notes, note))


def _with_wander(plain: Outcome, report: Report) -> Outcome:
    """Doppler with pass biases is solved again with the oscillator's wander, if the residuals show any."""
    (*others, last), linear = plain.problem.measurements, plain.estimate.linear
    if plain.failure or not isinstance(last, RangeRate) or not (rates := last.with_wander(plain.estimate.fitted[-1])):
        return plain
    *compared, own = linear.comparisons
    own = replace(own, measurement=rates, biases=np.pad(own.biases, (0, len(rates.biases) - len(own.biases))))
    problem = replace(plain.problem, measurements=(*others, rates))
    again = iterate(problem, replace(linear, comparisons=(*compared, own)), report)
    if not again.failure:
        return again
    message = (
        f"the sigmas are too small: the frequency wanders in the passes, and a fit of that failed: {again.failure}"
    )
    return replace(plain, notes=(*plain.notes, Diagnostic("unmodelled_frequency_wander", message)))


def _solve_from(problem: Problem, dynamics: Dynamics, origin: Epoch, guess: FirstGuess, report: Report) -> Outcome:
    """The whole arc at once, if the guess follows it well enough for that to succeed; else an arc that grows."""
    whole = None
    with contextlib.suppress(PropagationError):
        whole = guess.states_at and solve_from_orbit(problem, dynamics, origin, guess.states_at, report)
    if whole and not whole.failure:
        return whole
    try:
        grown = solve_from_state(problem, dynamics, origin, guess.state, report)
    except PropagationError:
        if whole:
            return whole
        raise
    return whole if whole and grown.failure else grown


def solve_from_state(problem: Problem, dynamics: Dynamics, origin: Epoch, initial: State, report: Report) -> Outcome:
    """A single state's errors grow along the arc, so the arc grows from its first passes."""
    seconds = np.unique(np.concatenate([kind.seconds for kind in problem.measurements]))
    radius, orbit = float(np.linalg.norm(initial.r)), Orbit.through(dynamics, origin, initial, problem.prior.value)
    held = problem.state_prior or (orbit.variables[0, :6], _GUESS_WEIGHT)
    count = max(_FEWEST_TIMES, int(np.searchsorted(seconds, period_at(radius))))
    stage = replace(problem, state_prior=held)
    while count < len(seconds):
        outcome = iterate(stage, first_linearisation(stage, orbit, stage.nodes(radius, seconds[count - 1])), report)
        if not outcome.failure:
            orbit = outcome.estimate.orbit
        count = max(count + _FEWEST_TIMES, int(np.searchsorted(seconds, seconds[count - 1] * _GROWTH)))
    return iterate(problem, first_linearisation(problem, orbit, problem.nodes(radius)), report)


def solve_from_orbit(
    problem: Problem, dynamics: Dynamics, origin: Epoch, states_at: Callable[[Epoch], Floats], report: Report
) -> Outcome | None:
    """Every segment starts from the guess, which is flown on where it has no states. None if it has none at all."""
    radii = np.linalg.norm(states_at(origin + np.linspace(0.0, problem.duration, 50))[:, :3], axis=1)
    if np.isnan(radii).all():
        return None
    nodes, parameters = problem.nodes(float(np.nanmean(radii))), problem.prior.value
    states = states_at(origin + nodes[:-1])
    if not np.isfinite(states[:, 0]).any():
        return None
    states = fill_missing_states(dynamics, origin + nodes[:-1], states, parameters)
    orbit = Orbit.from_states(dynamics, origin, nodes, states, parameters)
    return iterate(problem, first_linearisation(problem, orbit), report)
