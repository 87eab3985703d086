"""Gauss-Newton iteration, with the weights and the outliers found anew from each linearisation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dragmodel.errors import Diagnostic, DragModelError, PropagationError
from dragmodel.estimation.measurements.interface import FittedMeasurement
from dragmodel.estimation.measurements.noise import Mask, correlation_factor
from dragmodel.estimation.measurements.states import Positions
from dragmodel.estimation.solver.least_squares import Solution, solve
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.parameters import CD
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.shooting import Orbit
from dragmodel.units import Floats

_MOST_WEIGHINGS, _SAME_WEIGHT = 5, 0.1
"""A sigma that is right to a tenth is as good as the residuals can make it."""
_SETTLED = 0.05
"""The iteration ends when a correction changes no measurement by more than this part of its noise."""
_PRECISION = {"m": 1e-3, "m/s": 1e-6}
"""Changes below this are the integrator's rounding."""
_EDITING_ROUNDS = 8
"""After this many iterations the outliers stay as they are, lest a borderline one go in and out for ever."""
_HALVINGS = 5
"""Of a correction that would bring the trial orbit down."""
_LINEAR_RANGE_M = 5.0
"""The second-order effect of a smaller correction is under a millimetre."""
_CD_REDUCTIONS = (1.0, 0.1, 0.01, 0.001)
"""A mass in the wrong unit gives up to a thousand times the drag, which brings a trial orbit down."""
_NEAR_M = 1e4
"""Segments that end this close to the start of the next need no better guess of Cd."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The outcome of one iteration."""

    linear: Linearisation
    solution: Solution
    fitted: tuple[FittedMeasurement, ...]
    inflation: float
    """The largest factor on a measurement's noise that allows for its correlation."""

    @cached_property
    def orbit(self) -> Orbit:
        return self.linear.orbit.corrected(self.solution.corrections)

    @property
    def biases(self) -> list[Floats]:
        return [kind.biases for kind in self.fitted]

    @property
    def accepted_span(self) -> tuple[float, float]:
        """The seconds of the first and the last measurement that were not rejected."""
        seconds = np.concatenate([kind.measurement.seconds[: len(kind.used)][kind.used] for kind in self.fitted])
        ends = seconds if len(seconds) else self.linear.orbit.nodes
        return float(ends.min()), float(ends.max())

    @property
    def largest_correction_m(self) -> float:
        """The largest change of position that the solution makes at either end of a segment."""
        corrections = self.solution.corrections
        at_ends = np.einsum("kij,kj->ki", self.linear.transitions[:, :3], corrections)
        return float(np.linalg.norm([corrections[:, :3], at_ends], axis=2).max())

    def across(self, node: float) -> tuple[Floats, Floats]:
        """The fitted state that arrives at a node, and the change to the one that leaves it."""
        linear, corrections = self.linear, self.solution.corrections
        last = int(linear.orbit.segment_of(np.array(node))) - 1
        arriving = linear.ends[last] + linear.transitions[last] @ corrections[last]
        return arriving, linear.orbit.variables[last + 1, :6] + corrections[last + 1, :6] - arriving

    @property
    def is_settled(self) -> bool:
        corrections = self.solution.corrections
        for comparison, kind in zip(self.linear.comparisons, self.fitted, strict=True):
            limit = _SETTLED * kind.noise + _PRECISION[kind.measurement.unit]
            if (np.abs(comparison.change(corrections)) > limit)[kind.used].any():
                return False
        return True


Report = Callable[[Estimate], None]


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    estimate: Estimate
    failure: str | None
    """Why the iteration failed, if it did."""
    notes: tuple[Diagnostic, ...] = ()


def iterate(
    problem: Problem, linear: Linearisation, report: Report = lambda _: None, previous: Estimate | None = None
) -> Outcome:
    """With `previous`, a solution of the same problem, each iteration starts from the last one's weights."""
    used = [problem.editing(comparison.measurement, comparison.residuals) for comparison in linear.comparisons]
    estimate, last_change = previous, np.zeros(linear.comparisons[0].residuals.size)
    for iteration in range(1, problem.max_iterations + 1):
        try:
            estimate = _weighted_estimate(problem, linear, used, iteration <= _EDITING_ROUNDS, previous and estimate)
        except np.linalg.LinAlgError:
            if estimate is None:
                raise PropagationError("the fit cannot start: its first guess gives singular equations") from None
            return Outcome(problem, estimate, f"it diverged in iteration {iteration}: its equations became singular")
        report(estimate)
        if _is_converged(problem, estimate):
            return Outcome(problem, estimate, None)
        change = linear.comparisons[0].change(estimate.solution.corrections).ravel()
        # Large residuals can make the steps swing to and fro about the minimum; half a step then lands near it.
        swinging, last_change = change @ last_change < -(last_change @ last_change) / 2, change
        if iteration < problem.max_iterations:
            try:
                linear, used = _step(problem, estimate, 0.5 if swinging else 1.0), [k.used for k in estimate.fitted]
            except DragModelError as error:
                return Outcome(problem, estimate, f"it diverged in iteration {iteration}: {error}")
    assert estimate is not None
    return Outcome(problem, estimate, f"it had not settled after {problem.max_iterations} iterations")


def _is_converged(problem: Problem, estimate: Estimate) -> bool:
    """A fit with process noise, or one that will get it, skips the iteration that would confirm a small correction."""
    gets_process_noise = problem.period and estimate.inflation > 1 and isinstance(problem.measurements[0], Positions)
    has_process_noise = bool(problem.prior.noise_scales or gets_process_noise)
    return estimate.is_settled or (has_process_noise and estimate.largest_correction_m < _LINEAR_RANGE_M)


def solve_linearised(problem: Problem, linear: Linearisation, previous: Estimate | None = None) -> Estimate:
    """Make one iteration, with no new linearisation. It starts from the weights of any `previous` solution."""
    used = [problem.editing(comparison.measurement, comparison.residuals) for comparison in linear.comparisons]
    return _weighted_estimate(problem, linear, used, True, previous)


def resume_iteration(outcome: Outcome, report: Report) -> Outcome:
    """Iterate from a result of `solve_linearised` until it converges."""
    problem, estimate = outcome.problem, outcome.estimate
    if _is_converged(problem, estimate):
        return outcome
    try:
        linear = _step(problem, estimate, 1.0)
    except DragModelError as error:
        return replace(outcome, failure=f"it diverged: {error}")
    return replace(iterate(problem, linear, report, estimate), notes=outcome.notes)


def first_linearisation(problem: Problem, orbit: Orbit, nodes: Floats | None = None) -> Linearisation:
    """About `orbit`, cut at `nodes` if they are given.

    The guess of Cd is lowered while it brings the orbit down, or while that draws the segments' ends together.
    """
    best, best_miss = None, np.inf
    for factor in _CD_REDUCTIONS:
        variables = orbit.variables.copy()
        variables[:, 6 + CD] *= factor
        trial = replace(orbit, variables=variables)
        try:
            linear = Linearisation.about(trial if nodes is None else trial.with_nodes(nodes), problem.measurements)
        except PropagationError as error:
            failure = error
            continue
        miss = np.median(np.linalg.norm(linear.defects[:, :3], axis=1)) if len(linear.defects) else 0.0
        if miss > best_miss / 2:
            break
        best, best_miss = linear, miss
        if miss < _NEAR_M:
            break
    if best is None:
        raise PropagationError(
            f"the fit cannot start, even with a thousandth of the drag: {failure}; check the mass, the area and any "
            "first guess"
        )
    return best


def _step(problem: Problem, estimate: Estimate, part: float) -> Linearisation:
    """Apply `part` of the correction, or as much of that as leaves an orbit that can be integrated."""
    orbit, corrections = estimate.linear.orbit, part * estimate.solution.corrections
    for _ in range(_HALVINGS):
        try:
            return Linearisation.about(orbit.corrected(corrections), problem.measurements, estimate.biases)
        except DragModelError:
            corrections = corrections / 2
    return Linearisation.about(orbit.corrected(corrections), problem.measurements, estimate.biases)


def _weighted_estimate(
    problem: Problem, linear: Linearisation, used: list[Mask], edit: bool, previous: Estimate | None
) -> Estimate:
    """Solve, weigh the data by their residuals, and solve again until the two agree.

    Without a `previous` solution the weights start high: from low ones the a priori values could hold the orbit off
    the data, and the large residuals would then justify the low weights.
    """
    sigmas = floors = [c.measurement.sigma[: len(own)] for c, own in zip(linear.comparisons, used, strict=True)]
    if previous:
        sigmas = [kind.sigma for kind in previous.fitted]
        used = [kind.used for kind in previous.fitted]
    for weighing in range(1, _MOST_WEIGHINGS + 1):
        solution = solve(problem, linear, [own[:, None] / sigma for own, sigma in zip(used, sigmas, strict=True)])
        residuals = [
            c.residuals - c.change(solution.corrections) - c.bias_effect(biases - c.biases)
            for c, (biases, _) in zip(linear.comparisons, solution.biases, strict=True)
        ]
        chosen = used
        if edit and weighing < _MOST_WEIGHINGS - 1:
            chosen = list(map(problem.editing, problem.measurements, residuals, strict=False))
        scatters, factors = _noise_model(problem, residuals, chosen)
        wanted = [
            np.maximum(*pair) for pair in zip(floors, map(np.multiply, scatters, factors, strict=False), strict=True)
        ]
        change = max(np.abs(new / old - 1).max(initial=0.0) for new, old in zip(wanted, sigmas, strict=True))
        if weighing == _MOST_WEIGHINGS or (
            change < _SAME_WEIGHT and all(map(np.array_equal, chosen, used, strict=False))
        ):
            break
        sigmas, used = wanted, chosen

    fitted, inflation = [], 1.0
    for k, kind in enumerate(problem.measurements):
        noise = np.maximum(floors[k], scatters[k])
        fitted.append(FittedMeasurement(kind, residuals[k], used[k], noise, sigmas[k], *solution.biases[k]))
        if (scatters[k] * factors[k] > noise).any():
            inflation = max(inflation, float(np.median(sigmas[k] / noise)))
    return Estimate(linear, solution, tuple(fitted), inflation)


def _noise_model(problem: Problem, residuals: list[Floats], used: list[Mask]) -> tuple[list[Floats], list[float]]:
    """For each kind: the scatter of the residuals, and the factor on it that allows for their correlation."""
    prior, kinds = problem.prior, problem.measurements
    values = max(1, sum(r[own].size for r, own in zip(residuals, used, strict=True)))
    parameters = prior.count + 6 * len(problem.discontinuities) + sum(len(kind.biases) for kind in kinds)
    freedom = max(values - parameters, values / 2)
    spans = 1 + max(len(prior.cd_boundaries), len(prior.empirical_boundaries))
    scatters, factors = [], []
    for kind, r, own in zip(kinds, residuals, used, strict=True):
        scatters.append(kind.scatter(r, own) * math.sqrt(values / freedom))
        factors.append(math.sqrt(correlation_factor((r / np.maximum(scatters[-1], 1e-300))[own], spans)))
    # Errors of the forces show best in the first kind, but act on all: it must not lose weight to the others by them.
    return scatters, [max(factor, factors[0]) for factor in factors]
