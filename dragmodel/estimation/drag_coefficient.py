"""The Cd that a fit reports for each span, which is never negative in a converged fit."""

from dataclasses import replace

import numpy as np

from dragmodel.errors import Diagnostic
from dragmodel.estimation.solver.coefficients import compute_mean_cd, parameter_sigmas
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, iterate
from dragmodel.estimation.solver.parameters import ALONG_TRACK, CD
from dragmodel.estimation.solver.problem import HeldCd, Problem
from dragmodel.units import Floats

NEGLIGIBLE_DRAG = 1e-9
"""m/s^2: no more than the other forces' errors, so no fit is expected to find Cd from it."""
_SIGNIFICANCE = 3.0
"""In sigmas: a Cd further below zero fails the fit."""
_MAX_HOLD_ROUNDS = 10
"""Holding one span can make its neighbour negative."""


def compute_span_cds(problem: Problem, estimate: Estimate, boundaries: Floats) -> tuple[Floats, Floats]:
    """Return the Cd of each span and its sigma. With process noise it is the span's mean."""
    prior = problem.prior
    starts = np.append(0.0, boundaries)
    if prior.noise_scales is None:
        segments = estimate.orbit.segment_of(starts)
        values = estimate.orbit.variables[segments, 6 + CD]
        sigmas = parameter_sigmas(prior, estimate)[segments, CD]
    else:
        edges = np.append(starts, np.inf).clip(*estimate.accepted_span)
        means = [compute_mean_cd(prior, estimate, (edges[k], edges[k + 1])) for k in range(len(starts))]
        values, sigmas = np.array([(mean.fitted, mean.sigma) for mean in means]).T
    for hold in problem.held_cds:
        values[(hold.start <= starts) & (starts < hold.end)] = hold.cd
    return values, sigmas


def constrain_negative_cd(outcome: Outcome, boundaries: Floats, report: Report) -> Outcome:
    """Fail a fit whose Cd is significantly negative in any span, and hold a Cd that is negative by chance.

    It is held at its a priori value, or at zero if the data exclude that value.
    """
    edges = np.concatenate([[0.0], boundaries, [np.inf]])
    prior = outcome.problem.prior
    has_empirical_spans = prior.has_empirical and not prior.noise_scales
    # Errors of the other forces bias a weak drag. Empirical spans state how large they are, in m/s^2.
    force_error = max(NEGLIGIBLE_DRAG, prior.span_sigma[ALONG_TRACK] if has_empirical_spans else 0.0)
    notes: list[Diagnostic] = []
    for _ in range(_MAX_HOLD_ROUNDS):
        problem = outcome.problem
        values, sigmas = compute_span_cds(problem, outcome.estimate, boundaries)
        negative = np.flatnonzero(values < 0)
        if outcome.failure or not len(negative):
            return replace(outcome, notes=(*outcome.notes, *([] if outcome.failure else notes[:1])))
        drag_per_cd = np.abs(outcome.estimate.linear.drag_per_cd).mean() + 1e-100
        margins = _SIGNIFICANCE * np.hypot(sigmas, force_error / drag_per_cd)
        worst = negative[np.argmin((values / margins)[negative])]
        description = f"{values[worst]:.3g} +- {sigmas[worst]:.2g}"
        if len(boundaries):
            description += f" in the span from {(outcome.estimate.orbit.origin + edges[worst]).iso(0)} UTC"
        if values[worst] < -margins[worst]:
            break
        guess = outcome.estimate.orbit.dynamics.drag.body.cd
        targets = np.where(guess - values < 2 * margins, guess, 0.0)
        # Beside empirical terms, so weak a drag only lends its shape to other forces, such as thermal recoil.
        is_empirical = has_empirical_spans and guess * drag_per_cd < force_error
        holds = [HeldCd(edges[k], edges[k + 1], float(targets[k]), not is_empirical) for k in negative]
        target = f"its a priori value of {guess:.3g}" if targets[worst] else "0"
        others = f", as in {len(negative) - 1} other spans" if len(negative) > 1 else ""
        message = f"drag is too weak here to be measured: Cd came out as {description}, and is held at {target}{others}"
        message += "; the difference stays in the fitted orbit as an empirical acceleration" if is_empirical else ""
        notes.append(
            Diagnostic("cd_held", message, cd=float(values[worst]), sigma=float(sigmas[worst]), held_cd=targets[worst])
        )
        problem = replace(problem, held_cds=(*problem.held_cds, *holds))
        outcome = replace(outcome, problem=problem)
        if not is_empirical:
            outcome = replace(iterate(problem, outcome.estimate.linear, report), notes=outcome.notes)
    failure = (
        f"Cd is negative ({description}), which drag cannot be: a thrust, an undetected burn or a jump of the clock "
        "may be the cause; give any manoeuvre as burns= (--burn-at) or among the forces, or fit another arc"
    )
    return replace(outcome, failure=failure)
