"""Whether a settled iteration has really determined an orbit, and what its user should know."""

from dataclasses import replace

import numpy as np

from dragmodel.errors import Diagnostic, InputError
from dragmodel.estimation.drag_coefficient import NEGLIGIBLE_DRAG, compute_span_cds
from dragmodel.estimation.measurements.interface import FittedMeasurement
from dragmodel.estimation.measurements.states import Positions
from dragmodel.estimation.process_noise import ProcessNoise
from dragmodel.estimation.solver.coefficients import compute_mean_cd, parameter_sigmas
from dragmodel.estimation.solver.iteration import Estimate, Outcome
from dragmodel.estimation.solver.parameters import ALONG_TRACK, CD, CR, Prior
from dragmodel.estimation.solver.problem import Problem
from dragmodel.formats.screening.stage import describe_rows
from dragmodel.units import Floats

_LARGEST_MISFIT = 5e-3
"""Of the orbit's radius or speed. No error of the forces leaves as much in an arc that it makes sense to fit."""
_SIGMAS_EXPLAINED = 10.0
"""Unless the user stated a noise that comes within this factor of it."""
_LOOSEST_POSITION_M = 1e4
"""A covariance wider than this is no longer linear, as when one pass leaves the orbit free to turn about it."""
_UNEXPLAINED_M, _SYSTEMATIC = 20.0, 3.0
"""Where drag is weak, residuals above this size, whose correlation widens the sigmas this much, need another cause."""
_MOST_EDITED = 0.05
"""More outliers than this are a fault of the data, and worth a note."""
_MAX_REJECTED_FRACTION = 0.4
"""With more outliers the rejected measurements may as well be the valid ones, as on the far side of a burn."""
_HARDLY_IMPROVED = 0.7
"""A sigma above this part of its a priori one owes under half its weight to the data."""
FAR_OFF = 5.0
"""A Cd that differs from its first guess by more than this factor points to a wrong mass or area."""


def require_enough(values: int, duration: float, period: float, prior: Prior) -> None:
    if values < 2 * prior.count or duration <= 0:
        raise InputError(
            f"too little data: {values} measured values over {duration:.0f} s for {prior.count} parameters, where at "
            f"least {2 * prior.count} are needed; use a longer arc, longer spans or fewer parameters"
        )
    if prior.count > 6 and duration < period / 2:
        raise InputError(
            f"too little data: {duration / 60:.1f} minutes cannot separate the forces from the state, which takes at "
            f"least half a revolution ({period / 120:.0f} minutes); use a longer arc, or estimate the state alone "
            "(cd_sigma=0 and cr_sigma=0, or --cd-sigma 0 --cr-sigma 0)"
        )


def cd_over_guess(prior: Prior, estimate: Estimate) -> float:
    """1 unless Cd is well determined."""
    cd = float(estimate.orbit.variables[:, 6 + CD].mean())
    return cd / prior.value[CD] if cd > 3 * parameter_sigmas(prior, estimate)[:, CD].min() else 1.0


def review(
    problem: Problem, estimate: Estimate, cd_boundaries: Floats, constant: Outcome
) -> tuple[str | None, list[Diagnostic]]:
    """Why the estimate must not count as converged, if it must not, and notes on it.

    `constant` is the fit without process noise, which cannot absorb a manoeuvre.
    """
    if failure := _misfit(problem, estimate) or _looseness(estimate):
        return failure, []
    failure, notes = _review_forces(problem, estimate, cd_boundaries, constant)
    if failure:
        return failure, []
    for kind in estimate.fitted:
        notes += kind.measurement.remarks(kind.residuals, kind.used)
    first = estimate.fitted[0]
    is_positions = isinstance(first.measurement, Positions)
    times = estimate.orbit.origin + first.measurement.seconds
    if (edited := _edited(problem, first)) > _MOST_EDITED:
        rows = np.flatnonzero(~first.used & problem.available(first.measurement.seconds))
        message = f"{edited:.0%} of the measurements were left out as outliers"
        message += f": {describe_rows(rows, times)}" if is_positions else ""
        notes.append(Diagnostic("many_outliers", message, fraction=edited, count=len(rows)))
    for end, used in (("first", first.used[:2]), ("last", first.used[-2:])):
        if is_positions and not used.any():
            message = f"the {end} measurements were left out as outliers: a manoeuvre may lie among them"
            notes.append(Diagnostic("outliers_at_arc_end", message, end=end))
    return None, notes


def _size(kind: FittedMeasurement) -> float:
    return float(np.sqrt(np.mean(kind.rms**2)))


def _edited(problem: Problem, kind: FittedMeasurement) -> float:
    return float(np.mean(~kind.used[problem.available(kind.measurement.seconds)]))


def _misfit(problem: Problem, estimate: Estimate) -> str | None:
    r, v = np.linalg.norm(estimate.orbit.variables[0, :6].reshape(2, 3), axis=1)
    is_tracking = not isinstance(estimate.fitted[0].measurement, Positions)
    for kind in estimate.fitted if is_tracking else estimate.fitted[:1]:
        size, sigma, unit = _size(kind), float(np.median(kind.measurement.sigma)), kind.measurement.unit
        limit = max(_LARGEST_MISFIT * (r if unit == "m" else v), _SIGMAS_EXPLAINED * sigma)
        if not size <= min(limit, kind.measurement.largest_misfit):
            remedy = (
                "check the data and the first guess, or estimate biases"
                if is_tracking
                else "check the data, or use spans"
            )
            return f"it settled on an orbit that misses the data by {size:,.4g} {unit}; {remedy}"
        if not (edited := _edited(problem, kind)) <= _MAX_REJECTED_FRACTION:
            return (
                f"it left out {edited:.0%} of the measurements as outliers, where the limit is "
                f"{_MAX_REJECTED_FRACTION:.0%}; check the data and any first guess, and give any burn as burns= "
                "(--burn-at)"
            )
    return None


def _looseness(estimate: Estimate) -> str | None:
    first = estimate.fitted[0]
    sigma = np.sqrt(np.trace(estimate.solution.covariances[:, :3, :3], axis1=1, axis2=2).min())
    if not sigma <= _LOOSEST_POSITION_M + (first.sigma.max() if isinstance(first.measurement, Positions) else 0.0):
        return f"the data cannot separate the state's components: its sigma is {sigma / 1e3:,.0f} km"
    return None


def _review_forces(
    problem: Problem, estimate: Estimate, cd_boundaries: Floats, constant: Outcome
) -> tuple[str | None, list[Diagnostic]]:
    if problem.prior.is_anchored:  # its coefficients are those of the constant fit
        problem, estimate = replace(constant.problem, held_cds=problem.held_cds), constant.estimate
    prior, notes = problem.prior, []
    cd, cd_sigmas = compute_span_cds(problem, estimate, cd_boundaries)
    sigma = float(cd_sigmas.min())
    values = {"cd": float(cd.mean()), "sigma": sigma}
    found = f"{cd.mean():.3g} +- {sigma:.2g}"
    total = compute_mean_cd(prior, estimate)
    has_empirical_spans = prior.span_sigma[ALONG_TRACK] > 0 and prior.noise_scales is None
    is_mimicked = has_empirical_spans and max(sigma, abs(cd.mean() - total.fitted)) > total.value / 2
    drag_per_cd = np.abs(estimate.linear.drag_per_cd).mean()
    is_weak = drag_per_cd * prior.value[CD] <= NEGLIGIBLE_DRAG
    if is_mimicked and sigma:
        message = f"Cd is undetermined ({found}): drag is too weak here to be told from the empirical along-track term"
        if total.is_determined:
            message += f"; together they equal a Cd of {total.fitted:.3g} +- {total.sigma:.2g}"
        notes.append(Diagnostic("cd_mimicked", message, **values))
    elif sigma > max(prior.value[CD], np.abs(cd).mean()):
        # Process noise widens the sigma of a weak drag, which is no reason to reject the orbit.
        constant_sigma = parameter_sigmas(constant.problem.prior, constant.estimate)[:, CD].min()
        # Nor is an uncertainty of the drag that is below the errors of the other forces.
        max_sigma = max(prior.value[CD], np.abs(cd).mean(), ProcessNoise.empirical_bias / (drag_per_cd + 1e-100))
        if not is_weak and constant_sigma > max_sigma:
            return (
                f"the data cannot separate Cd from the other parameters (Cd = {found}, with "
                f"{_describe_residuals(estimate)}); use a longer arc or fewer parameters, or constrain Cd with "
                "cd_sigma= (--cd-sigma)"
            ), notes
        if not problem.held_cds:
            notes.append(Diagnostic("weak_drag", "drag is too weak here to be measured, so Cd means little", **values))
    elif sigma > max(_HARDLY_IMPROVED * prior.level_sigma[CD], prior.value[CD] / 2) and not problem.held_cds:
        message = "drag is too weak here to be measured, so Cd rests on its a priori value"
        notes.append(Diagnostic("weak_drag", message, **values))
    first = constant.estimate.fitted[0]
    is_unexplained = _size(first) > _UNEXPLAINED_M and constant.estimate.inflation > _SYSTEMATIC
    if is_weak and is_unexplained and isinstance(first.measurement, Positions):
        message = (
            f"{_describe_residuals(constant.estimate)} are neither noise nor drag: suspect a manoeuvre or the forces"
        )
        notes.append(Diagnostic("unexplained_residuals", message, rms_m=_size(first)))
    ratio = cd_over_guess(prior, estimate)
    if not is_mimicked and not 1 / FAR_OFF < ratio < FAR_OFF:
        message = f"Cd is {ratio:.3g} times its first guess: check the mass, the area and the atmosphere"
        notes.append(Diagnostic("cd_far_from_guess", message, ratio=float(ratio)))
    cr_sigma = float(parameter_sigmas(prior, estimate)[:, CR].min())
    if cr_sigma > _HARDLY_IMPROVED * prior.level_sigma[CR] > 0 and cr_sigma > prior.value[CR]:
        message = "the data say little about Cr, which rests on its a priori value"
        notes.append(Diagnostic("undetermined_cr", message, sigma=cr_sigma))
    return None, notes


def _describe_residuals(estimate: Estimate) -> str:
    first = estimate.fitted[0]
    return f"residuals of {_size(first):.3g} {first.measurement.unit}"
