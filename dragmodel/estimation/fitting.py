"""Orbit determination: the front door."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.state import State
from dragmodel.earth.time import TimeLike
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.estimation.arguments import as_dynamics, as_prior, as_span, state_weight
from dragmodel.estimation.drag_coefficient import constrain_negative_cd
from dragmodel.estimation.guesses import FirstGuess, first_guess
from dragmodel.estimation.measurements.element_sets import ElementSetPositions, decay_over_modelled
from dragmodel.estimation.measurements.interface import Measurement
from dragmodel.estimation.measurements.ranging import tracking_measurements
from dragmodel.estimation.measurements.states import Positions, Velocities
from dragmodel.estimation.observations import Data, Observations, Path, observations, select_measurements
from dragmodel.estimation.planned_burns import planned_burns, retimed
from dragmodel.estimation.position_arc import PositionArc, solve_element_sets
from dragmodel.estimation.process_noise import solve_with_process_noise
from dragmodel.estimation.results.diagnosis import FAR_OFF, cd_over_guess, require_enough, review
from dragmodel.estimation.results.events import events_of, listed
from dragmodel.estimation.results.fit import Fit
from dragmodel.estimation.screening.element_sets import LAG
from dragmodel.estimation.screening.verification import add_likeliest_jump, find_pauses, verify_jumps
from dragmodel.estimation.solver.coefficients import compute_mean_cd
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.iteration import Estimate, Outcome, Report, iterate, resume_iteration
from dragmodel.estimation.solver.parameters import CD, CR, EMPIRICAL, Prior
from dragmodel.estimation.solver.problem import Problem
from dragmodel.estimation.solver.shooting import Dynamics
from dragmodel.estimation.tracking_arc import solve_tracking
from dragmodel.forces import Burn, Force
from dragmodel.forces.outlook import notes_between
from dragmodel.formats import ElementSet
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.spacecraft import Body
from dragmodel.tracking import Tracking
from dragmodel.units import DAY, HOUR, Numeric, as_integer, as_positive

EMPIRICAL_SIGMA = ((1e-7, 1e-8, 1e-7), (1e-7, 1e-7, 1e-7), (1e-7, 1e-7, 1e-7))
"""m/s^2. The constant along-track term is held closer than the others, since it mimics drag."""
_LOOSE = 10.0
"""The default a priori sigma of Cd and of Cr, in units of the first guess. Element sets, which may hardly show the
drag, have 1."""
_STEADY_DRAG = 7 * DAY
"""One Cd cannot follow a longer history of element sets, which gets a Cd for each two days."""
_MAX_RADIUS_RATIO = 2.0
"""No position of a closed orbit exceeds the median radius by this factor, so one that does is an outlier."""


def fit(
    data: Data,
    spacecraft: Body | Drag | None = None,
    *,
    forces: Iterable[Force] | None = None,
    start: TimeLike | None = None,
    hours: Numeric | None = None,
    constant_cd: bool = False,
    cd_span_hours: Numeric | None = None,
    empirical_span_hours: Numeric | None = None,
    cd_sigma: Numeric | None = None,
    cd_span_sigma: Numeric | None = None,
    cr_sigma: Numeric | None = None,
    empirical_sigma: Numeric = EMPIRICAL_SIGMA,
    position_sigma_m: Numeric = 1e-3,
    velocity_sigma_m_s: Numeric = 1e-6,
    use_velocities: bool | None = None,
    initial: State | Ephemeris | ElementSet | Sequence[ElementSet] | Fit | Path | None = None,
    initial_covariance: Numeric | None = None,
    edit_outliers: bool = True,
    find_manoeuvres: bool = True,
    burns: Iterable[Burn | TimeLike] = (),
    burn_sigma_m_s: Numeric | None = None,
    bias: str | None = None,
    bias_sigma_m: Numeric | None = None,
    bias_sigma_m_s: Numeric | None = None,
    com_offset_m: Numeric | None = None,
    max_iterations: int = 25,
    tolerance_m: Numeric | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Fit:
    """Fit an orbit, Cd and Cr to measurements by batch least squares. Check `converged` on the result.

    The fit minimises the weighted squares of the residuals and of the parameters' departures from their a priori
    values. The weights come from the residuals themselves, and allow for their correlation. Where constant
    coefficients leave correlated residuals, the drag and small accelerations vary from one revolution to the next as
    process noise, and `Fit.cd` is the arc's mean.

    Parameters
    ----------
    data : Ephemeris, Tracking, list of ElementSet, or paths
        Positions with any velocities, ranges and range rates, a history of element sets, or orbit files.
    spacecraft : Body or Drag, optional
        A body, which flies in Thermo26 unless its Cd was estimated in another atmosphere, or a `Drag`. Its Cd and Cr
        are the first guesses and the a priori values. It may be left out if the data state a mass and an area, or
        if `forces` holds a `Drag`.
    forces : list of Force, optional
        The other forces, in place of ``precise_forces(body)``. Cr scales every pressure of light among them; the
        rest, burns and thrust included, are flown as they are given.
    start : time, optional
        Where the arc starts; by default at the first measurement.
    hours : float, optional
        The arc's length; by default all the data, but five days of a history of element sets that spans over 45.
    constant_cd : bool
        Whether to fit without process noise. `cd_span_hours`, `empirical_span_hours` and ``cd_sigma=0`` imply that.
    cd_span_hours : float, optional
        Estimate a Cd for each span of this length. Element sets that span over a week report one for each 48 h.
    empirical_span_hours : float, optional
        Estimate constant and once-per-revolution accelerations on three axes for each span of this length.
    cd_sigma, cr_sigma : float, optional
        The a priori sigmas, by default ten times the value. Zero holds the parameter. For element sets the defaults are
        the value of Cd, and zero for Cr.
    cd_span_sigma : float, optional
        The a priori scatter of the spans' Cd about their common level: by default Cd, or `cd_sigma` if that is less.
    empirical_sigma : array_like
        The a priori sigma of the empirical terms in m/s^2: one number, one for each axis, or (3, 3) as in
        `Fit.empirical`.
    position_sigma_m, velocity_sigma_m_s : float
        The least noise on each axis that may be inferred from the residuals.
    use_velocities : bool, optional
        Whether to fit an ephemeris's velocities. By default they are fitted unless the positions are as smooth as
        those of an orbit solution, whose velocities tell nothing more.
    initial : State, Ephemeris, element sets, Fit or path, optional
        A first guess of the orbit. Tracking needs one.
    initial_covariance : array_like, shape (6, 6), optional
        In the GCRF and SI. It makes `initial`, a state at the first measurement, an a priori state.
    edit_outliers : bool
        Whether to leave outliers out.
    find_manoeuvres : bool
        Whether to search positions and element sets for manoeuvres and steps, and tracking for burns.
    burns : list of Burn or of times
        Impulses whose size and exact time are to be estimated; see `Fit.burns`. A `Burn` gives the a priori size.
    burn_sigma_m_s : float or array_like of shape (3,), optional
        The a priori sigma of their radial, along-track and cross-track components. The default is 10 m/s or more.
    bias : {"station", "pass"}, optional
        Estimate a bias of the tracking for each station or each pass.
    bias_sigma_m, bias_sigma_m_s : float, optional
        The a priori sigmas of the biases of ranges and of range rates.
    com_offset_m : float, optional
        How far the reflectors are in front of the centre of mass, for ranges.
    max_iterations : int
        Give up after so many.
    tolerance_m : float, optional
        The integration error, as in `propagate`: by default 0.01, and 1 for element sets.
    progress : callable, optional
        Called with the number and the RMS of each iteration.

    Returns
    -------
    Fit

    Examples
    --------
    >>> true = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), true)], step=60).ephemeris
    >>> fit = dm.fit(orbit, dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2), forces=[dm.Gravity(4)])
    >>> fit.converged, round(fit.drag.body.cd, 2)
    (True, 2.9)
    """
    source = Input() if isinstance(data, Tracking) else resolve_input(data, name="the data")
    whole = data if isinstance(data, Tracking) else select_measurements(source)
    search = bool(find_manoeuvres)
    dynamics = as_dynamics(spacecraft, forces, source, tolerance_m)
    seen = observations(whole, start, hours, dynamics.drag.lowest_height, search, bool(edit_outliers))
    arc, origin, is_tracking = seen.arc, seen.arc.epoch[0], not isinstance(seen.arc, Ephemeris)
    duration = float(arc.epoch[-1] - origin)
    if is_tracking and initial is None:
        raise InputError("tracking needs a first guess of the orbit: give initial= (--initial)")
    guess = None if initial is None else first_guess(initial, arc.epoch[[0, -1]])

    cd_span, empirical_span = (
        as_span(cd_span_hours, "cd_span_hours"),
        as_span(empirical_span_hours, "empirical_span_hours"),
    )
    has_spans = bool(cd_span or empirical_span)
    if seen.element_sets:
        cd_span = cd_span or (2 * DAY if duration > _STEADY_DRAG else None)
        cr_sigma = 0.0 if cr_sigma is None else cr_sigma
    sigmas = cd_sigma, cd_span_sigma, cr_sigma, empirical_sigma
    prior_for = partial(as_prior, dynamics.nominal, duration, cd_span, empirical_span, *sigmas)
    prior = (
        prior_for(decay_over_modelled(seen.element_sets, dynamics.drag), 1.0)
        if seen.element_sets
        else prior_for(1.0, _LOOSE)
    )
    allows_process_noise = (
        bool(prior.level_sigma[CD]) and not (constant_cd or has_spans) and dynamics.has_room_for_empirical
    )
    dynamics = replace(dynamics, empirical=prior.has_empirical or allows_process_noise)

    ranging = {"bias": bias, "bias_sigma_m": bias_sigma_m, "bias_sigma_m_s": bias_sigma_m_s}
    ranging = {name: value for name, value in (ranging | {"com_offset_m": com_offset_m}).items() if value is not None}
    least_sigma = as_positive(position_sigma_m, "m", "position_sigma_m")
    least_speed = as_positive(velocity_sigma_m_s, "m/s", "velocity_sigma_m_s")
    measurements = _measurements(seen, least_sigma, least_speed, use_velocities, ranging)
    _require_enough(seen, measurements, guess, prior)
    planned, burn_notes = planned_burns(burns, burn_sigma_m_s, origin, duration)
    found = [
        e for e in seen.discontinuities if not (e.is_manoeuvre and any(e.before < b.time < e.after for b in planned))
    ]
    events = tuple(sorted([*found, *planned], key=lambda event: event.time))
    iterations = as_integer(max_iterations, "max_iterations", 1, 1000)
    problem = Problem(tuple(measurements), duration, prior, iterations, bool(edit_outliers), events)
    searches_positions = search and isinstance(arc, Ephemeris) and not seen.element_sets
    if allows_process_noise:
        problem = replace(
            problem, period=_compute_period(seen, guess), pauses=find_pauses(arc.epoch) if searches_positions else ()
        )
    if initial_covariance is not None:
        if guess is None or abs(guess.state.epoch - origin) > 1e-6:
            raise InputError(f"initial_covariance needs initial, a State at the first measurement ({origin.iso()} UTC)")
        problem = replace(
            problem, state_prior=(np.append(guess.state.r, guess.state.v), state_weight(initial_covariance))
        )

    history: list[float] = []

    def report(estimate: Estimate) -> None:
        history.append(_prefit_rms(estimate, is_tracking))
        if progress:
            progress(len(history), history[-1])

    outcome = retimed(_solved(seen, problem, dynamics, guess, search, use_velocities is None, report), report)
    if not outcome.failure and (ratio := cd_over_guess(prior, outcome.estimate)) > FAR_OFF:
        prior = prior_for(ratio, _LOOSE)
        outcome = replace(
            iterate(replace(outcome.problem, prior=prior), outcome.estimate.linear, report), notes=outcome.notes
        )
    constant, outcome = _finish_fit(outcome, searches_positions, report)
    problem, estimate = outcome.problem, outcome.estimate
    failure, remarks = (
        (outcome.failure, []) if outcome.failure else review(problem, estimate, prior.cd_boundaries, constant)
    )
    notes = [*seen.notes, *(guess.notes if guess else ()), *burn_notes, *outcome.notes]
    mean_cd = compute_mean_cd(problem.prior, estimate)
    if problem.held_cds or not (mean_cd.sigma and mean_cd.is_determined):
        notes += dynamics.drag.describe_assumed_cd()

    manoeuvres, steps = events_of(problem.discontinuities, estimate, LAG if seen.element_sets else 0.0)
    tai = (float(origin.tai), float(arc.epoch[-1].tai))
    notes += [*remarks, *notes_between(estimate.linear.orbit.force, *tai)]
    notes = [*listed([*manoeuvres, *steps]), *notes]
    if failure:
        notes.insert(0, Diagnostic("not_converged", f"the fit did not converge: {failure}", reason=failure))
    settings = {
        "drag": repr(dynamics.drag),
        "forces": [repr(force) for force in (*dynamics.others, *dynamics.radiation)],
        "start": (seen.element_sets[0].epoch if seen.element_sets else origin).iso(),
        "hours": duration / HOUR,
        "constant_cd": bool(constant_cd),
        "cd_span_hours": cd_span and cd_span / HOUR,
        "empirical_span_hours": empirical_span and empirical_span / HOUR,
        "cd_sigma": float(prior.level_sigma[CD]),
        "cd_span_sigma": cd_span and float(prior.span_sigma[CD]),
        "cr_sigma": float(prior.level_sigma[CR]),
        "empirical_sigma": empirical_span and prior.span_sigma[EMPIRICAL].reshape(3, 3).tolist(),
        "position_sigma_m": None if is_tracking else least_sigma,
        "velocity_sigma_m_s": least_speed if isinstance(problem.measurements[-1], Velocities) else None,
        "initial": guess and repr(guess.state),
        "initial_covariance": None if initial_covariance is None else np.asarray(initial_covariance).tolist(),
        "edit_outliers": problem.edit,
        "find_manoeuvres": search,
        "burns": [(origin + event.time).iso(3) for event in planned] or None,
        **{name: str(value) for name, value in ranging.items()},
        "max_iterations": iterations,
        "tolerance_m": dynamics.tolerance_m,
    }
    results = failure, tuple(history), arc, seen.later, manoeuvres, steps, settings
    assumptions = tuple(dict.fromkeys([*warn_of(notes), *getattr(arc, "assumptions", ())]))
    names = tuple(guess.names.items()) if guess else ()
    return Fit(*results, assumptions, problem, estimate, prior.cd_boundaries, tuple(seen.element_sets), names)


def _measurements(
    seen: Observations, least_sigma: float, least_speed: float, use_velocities: bool | None, ranging: dict[str, Any]
) -> list[Measurement]:
    arc = seen.arc
    if not isinstance(arc, Ephemeris):
        return tracking_measurements(arc, arc.epoch[0], **ranging)
    if ranging:
        raise InputError(f"{' and '.join(ranging)}: only for ranges and range rates, and these data are positions")
    if use_velocities and (arc.v is None or seen.element_sets):
        raise InputError("use_velocities is set, but the data hold no measured velocities")
    seconds = arc.epoch - arc.epoch[0]
    if seen.element_sets:
        return [ElementSetPositions(seconds, arc.r, seen.element_sets, least_sigma)]
    if arc.v is None or use_velocities is False:
        return [Positions(seconds, arc.r, least_sigma)]
    return [Positions(seconds, arc.r, least_sigma), Velocities(seconds, arc.v, least_speed)]


def _require_enough(seen: Observations, kinds: list[Measurement], guess: FirstGuess | None, prior: Prior) -> None:
    arc = seen.arc
    if isinstance(arc, Ephemeris):
        values, radius = 3 * len(np.unique(arc.epoch.tai_ns)), np.linalg.norm(arc.r, axis=1).min()
    else:
        assert guess is not None
        values, radius = sum(kind.sigma.size for kind in kinds), np.linalg.norm(guess.state.r)
    require_enough(values, float(arc.epoch[-1] - arc.epoch[0]), period_at(float(radius)), prior)


def _compute_period(seen: Observations, guess: FirstGuess | None) -> float:
    """Compute the period of a circular orbit at the mean radius of the positions, or else of the first guess."""
    if isinstance(seen.arc, Ephemeris):
        radii = np.linalg.norm(seen.arc.r, axis=1)
        return period_at(float(radii[radii < _MAX_RADIUS_RATIO * np.median(radii)].mean()))
    assert guess is not None
    return period_at(max(guess.state.semi_major_axis, float(np.linalg.norm(guess.state.r))))


def _solved(
    seen: Observations,
    problem: Problem,
    dynamics: Dynamics,
    guess: FirstGuess | None,
    search: bool,
    may_drop_velocities: bool,
    report: Report,
) -> Outcome:
    """Each kind of data starts the iteration in its own way."""
    arc, origin = seen.arc, seen.arc.epoch[0]
    if isinstance(arc, Ephemeris) and not seen.element_sets:
        positions = PositionArc(problem, dynamics, origin, arc.v, search, may_drop_velocities)
        return positions.solve(guess.state if guess else None, report)
    if seen.element_sets:
        return solve_element_sets(problem, dynamics, origin, seen.element_sets, report)
    assert guess is not None
    return solve_tracking(problem, dynamics, origin, guess, search, report)


def _finish_fit(outcome: Outcome, searches_positions: bool, report: Report) -> tuple[Outcome, Outcome]:
    """Return the fit without process noise, and the final one, which has any process noise and no negative Cd.

    A significantly negative Cd is evidence of a jump that the searches missed, so the likeliest is tried. It is kept
    only if the fit then succeeds, which it does not under a steady thrust.
    """

    def solve_final(constant: Outcome) -> tuple[Outcome, Outcome]:
        final = constant
        if constant.problem.period and not constant.failure:
            constant, smoothed = (
                verify_jumps(constant, report) if searches_positions else (constant, solve_with_process_noise(constant))
            )
            final = resume_iteration(smoothed, report)
        return constant, constrain_negative_cd(final, constant.problem.prior.cd_boundaries, report)

    constant, final = solve_final(outcome)
    may_retry = searches_positions and final.failure and not constant.failure
    has_negative_cd = may_retry and compute_mean_cd(final.problem.prior, final.estimate).fitted < 0
    if has_negative_cd and (revised := add_likeliest_jump(constant, report)):
        revised, revised_final = solve_final(revised)
        if not revised_final.failure:
            return revised, revised_final
    return constant, final


def _prefit_rms(estimate: Estimate, in_sigmas: bool) -> float:
    """Of all the measurements in units of their a priori sigmas, or else of the positions in 3D."""
    pairs = list(zip(estimate.linear.comparisons, estimate.fitted, strict=True))
    if in_sigmas:
        ratios = [(c.residuals / c.measurement.sigma[: len(kind.used)])[kind.used] for c, kind in pairs]
        return float(np.sqrt(np.mean(np.concatenate(ratios) ** 2)))
    positions, fitted = pairs[0]
    return float(np.sqrt(3 * np.mean(positions.residuals[fitted.used] ** 2)))
