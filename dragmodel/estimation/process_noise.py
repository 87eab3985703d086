"""The process noise of a fit: how the true forces deviate from the modelled ones within an arc and after it.

Cd, which stands for the density, deviates from its arc-wide level as a Gauss-Markov process, and each revolution has
white accelerations of its own. Their variances are scaled to the arc by variance component estimation. A prediction
is the expectation of the same model, so it continues the fitted orbit.
"""

from dataclasses import dataclass, replace

import numpy as np

from dragmodel.atmosphere import Atmosphere
from dragmodel.earth.time import Epoch
from dragmodel.estimation.drag_coefficient import NEGLIGIBLE_DRAG
from dragmodel.estimation.measurements.element_sets import ElementSetPositions
from dragmodel.estimation.measurements.states import Positions
from dragmodel.estimation.solver.coefficients import compute_mean_cd, parameter_sigmas
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.iteration import Estimate, Outcome, iterate, solve_linearised
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.parameters import ALONG_TRACK, CD, CR, EMPIRICAL, NAMES, NoiseScales, Prior
from dragmodel.estimation.solver.problem import Problem
from dragmodel.units import HOUR, Floats
from dragmodel.weather import SpaceWeather

_USUAL_AP = 15.0
_STORM_MEMORY = np.arange(0.0, 24 * HOUR, 3 * HOUR)
_MIN_ITERATION_LIMIT = 25
_PRIOR_FREEDOM = 3.0
"""The process noise that was assumed counts as this many revolutions of evidence against the arc's own."""
_MAX_LINEAR_CORRECTION_M = 1e3
"""Beyond this the error of the linearisation would be mistaken for noise."""
_COMPONENTS = np.array(
    [
        0 if k in (CD, ALONG_TRACK) else 1 + ("radial", "along", "cross", "cr").index(name.split("_")[0])
        for k, name in enumerate(NAMES)
    ]
)
"""The parameters that share a scale: the drag, and the other empirical terms of each axis."""


@dataclass(frozen=True)
class ProcessNoise:
    """How the true forces stray from the modelled ones. `benchmarks/fit_predictions.py` tries other values."""

    density_sigma: float
    """Of the Gauss-Markov departure of the density from its level, relative to that level."""
    density_correlation_time: float
    density_white: float
    """The relative error of each revolution's mean density that the next does not share."""
    along_track: float = 1e-9
    """The same for the other forces along the track, m/s^2."""
    empirical_bias: float = 3e-8
    """The sigma of the other empirical terms' levels, m/s^2."""
    empirical_white: float = 3e-8
    """The sigma of their departures in each revolution."""

    @classmethod
    def of(cls, atmosphere: Atmosphere) -> ProcessNoise:
        """With the density errors that were measured for this model."""
        errors = atmosphere.error_model
        return cls(errors.daily_sigma, errors.daily_hours * HOUR, errors.revolution_sigma)


def solve_with_process_noise(outcome: Outcome, *, is_forced: bool = False) -> Outcome:
    """Return the linearised solution with process noise, from the one without it.

    `outcome` itself is returned if it has failed or has process noise, and also, unless `is_forced`, if its constant
    parameters suffice.
    """
    problem, estimate = outcome.problem, outcome.estimate
    if outcome.failure or problem.prior.noise_scales or (not is_forced and _is_constant_model_sufficient(outcome)):
        return outcome
    linear = estimate.linear
    if problem.period is None:
        radius = float(np.linalg.norm(estimate.orbit.variables[:, :3], axis=1).mean())
        problem = replace(problem, period=period_at(radius))
        no_spans = replace(problem.prior, cd_boundaries=np.empty(0), empirical_boundaries=np.empty(0))
        orbit = replace(estimate.orbit, dynamics=replace(linear.orbit.dynamics, empirical=True))
        orbit = orbit.with_nodes(replace(problem, prior=no_spans).nodes(radius))
        linear = Linearisation.about(orbit, problem.measurements, estimate.biases)

    problem = replace(problem, max_iterations=max(problem.max_iterations, _MIN_ITERATION_LIMIT))
    prior = build_noise_prior(problem, estimate)
    has_negligible_drag = outcome.problem.period is not None and _compute_drag(problem, estimate) < NEGLIGIBLE_DRAG
    if has_negligible_drag:
        prior = _anchor_coefficients(prior, problem.prior, estimate)
    assumed = solve_linearised(replace(problem, prior=prior), linear)
    if assumed.largest_correction_m > _MAX_LINEAR_CORRECTION_M:
        relinearised = iterate(replace(problem, prior=prior), linear)
        if not relinearised.failure:
            assumed = relinearised.estimate
    scales, past = _estimate_variance_components(prior, assumed)
    span_sigma = prior.span_sigma * scales * np.where(_COMPONENTS, 1.0, np.sqrt(past))
    prior = replace(prior, span_sigma=span_sigma, noise_scales=NoiseScales(past, float(scales[CD])))
    problem = replace(problem, prior=prior)
    return replace(outcome, problem=problem, estimate=solve_linearised(problem, assumed.linear, assumed))


def _is_constant_model_sufficient(outcome: Outcome) -> bool:
    problem, estimate = outcome.problem, outcome.estimate
    measurement = problem.measurements[0]
    if problem.prior.span_sigma.any() or isinstance(measurement, ElementSetPositions):
        return False
    # Passes are too sparse to determine accelerations for each revolution, which pay only if the density's error
    # exceeds that of the other forces. On laser-ranged spheres they can double the error between passes.
    noise = ProcessNoise.of(estimate.linear.orbit.dynamics.drag.atmosphere)
    is_drag_weak = noise.density_sigma * _compute_drag(problem, estimate) < noise.along_track
    is_default_tracking = problem.period is not None and not isinstance(measurement, Positions)
    return estimate.inflation == 1.0 or (is_default_tracking and is_drag_weak)


def _compute_drag(problem: Problem, estimate: Estimate) -> float:
    """Compute the median deceleration by the fitted drag, m/s^2."""
    return _compute_reference_cd(problem.prior, estimate) * float(abs(np.median(estimate.linear.drag_per_cd)))


def _anchor_coefficients(prior: Prior, constant_prior: Prior, estimate: Estimate) -> Prior:
    """Return `prior` with the Cd and Cr of the constant fit as its a priori values.

    Beside a negligible drag the white accelerations, which are sized for an ordinary satellite, would hide both.
    """
    value, level_sigma = prior.value.copy(), prior.level_sigma.copy()
    value[[CD, CR]] = estimate.orbit.variables[0, 6:][[CD, CR]]
    level_sigma[[CD, CR]] = parameter_sigmas(constant_prior, estimate)[0, [CD, CR]]
    return replace(prior, value=value, level_sigma=level_sigma, is_anchored=True)


def build_noise_prior(problem: Problem, estimate: Estimate) -> Prior:
    """Build the prior with the assumed process noise. The drag's is relative to the Cd in `estimate`."""
    noise = ProcessNoise.of(estimate.linear.orbit.dynamics.drag.atmosphere)
    level_sigma = problem.prior.level_sigma.copy()
    level_sigma[EMPIRICAL] = noise.empirical_bias
    level_sigma[ALONG_TRACK] = 0.0
    span_sigma = np.zeros(len(NAMES))
    span_sigma[CD] = noise.density_sigma * _compute_reference_cd(problem.prior, estimate)
    span_sigma[EMPIRICAL] = noise.empirical_white
    span_sigma[ALONG_TRACK] = np.hypot(noise.along_track, noise.density_white * _compute_drag(problem, estimate))
    boundaries = problem.revolution_boundaries
    return Prior(problem.prior.value, level_sigma, span_sigma, boundaries, boundaries, noise.density_correlation_time)


def _compute_reference_cd(prior: Prior, estimate: Estimate) -> float:
    """Return the Cd to which the density's relative errors apply: the fitted one, unless that is near zero."""
    lower_bound = min(prior.value[CD] / 10, parameter_sigmas(prior, estimate)[:, CD].min())
    return float(max(abs(compute_mean_cd(prior, estimate).fitted), lower_bound))


def _estimate_variance_components(prior: Prior, estimate: Estimate) -> tuple[Floats, float]:
    """Return the factor on each parameter's process noise that the arc calls for, and the arc's mean storminess.

    The sum of the smoothed noise's squares is set against its expectation, which is how much the data lowered its
    variance. Data too coarse to see the noise thus leave it as it was.
    """
    orbit = estimate.linear.orbit
    weather, components = orbit.dynamics.drag.atmosphere.weather, _COMPONENTS[prior.departures]
    squares, freedom = np.full((2, _COMPONENTS.max() + 1), _PRIOR_FREEDOM)
    activity = np.array([storminess(weather, time) for time in orbit.origin + orbit.nodes[1:]])
    for segment, factor in zip(estimate.solution.segments, activity, strict=True):
        noise, variance = segment.process_noise
        if len(noise):
            seen = 1 - variance
            # A storm's larger noise shows only as far as the data see it.
            np.add.at(squares, components, noise**2 / np.where(components, 1.0, 1 + (factor - 1) * seen))
            np.add.at(freedom, components, seen)
    return np.sqrt(squares / freedom)[_COMPONENTS], float(activity.mean())


def storminess(weather: SpaceWeather | None, time: Epoch) -> float:
    """The factor on the variance of the density's new departures: 1 at the usual ap, of which half grows with ap.

    The air stays disturbed after a storm, so the last day's mean ap counts where it is above the present value.
    """
    if weather is None:
        return 1.0
    recent = weather.ap.at(time.utc - _STORM_MEMORY)
    return (1 + max(recent[0], recent.mean()) / _USUAL_AP) / 2
