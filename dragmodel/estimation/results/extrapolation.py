"""Carrying a fitted orbit forward: the expectation and the covariance of the fit's process noise model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import PropagationError
from dragmodel.estimation.process_noise import build_noise_prior, solve_with_process_noise, storminess
from dragmodel.estimation.solver.coefficients import compute_mean_cd
from dragmodel.estimation.solver.initial_orbit import period_at
from dragmodel.estimation.solver.iteration import Outcome, resume_iteration
from dragmodel.estimation.solver.parameters import ALONG_TRACK, CD, NAMES, NoiseScales, Prior
from dragmodel.estimation.solver.shooting import Orbit, append_correlated, map_covariance
from dragmodel.forces.total import REENTRY_ALT_KM, Total
from dragmodel.propagation.integrator import run
from dragmodel.units import Floats
from dragmodel.weather import SpaceWeather


@dataclass(frozen=True, eq=False)
class PredictionStart:
    """What a prediction starts from: a fitted orbit with process noise."""

    orbit: Orbit
    prior: Prior
    end: float
    """The seconds of the last accepted measurement. An orbit through element sets has one after the fit's end."""
    unknowns: Floats
    """Those of `prior` in the segment that holds `end`."""
    covariances: Floats
    """(segments, m + 1, m + 1): of each segment's unknowns, and of the arc's mean Cd over its sigma."""
    period: float
    noise: float
    """Of the fitted measurements."""


class Extrapolation(NamedTuple):
    seconds: Floats
    states: Floats
    covariances: Floats
    """(n, 7, 7): of the state, and of the arc's mean Cd over its sigma."""
    reentered: bool
    """Whether the last state is a re-entry."""


def prediction_start(outcome: Outcome) -> PredictionStart:
    """Continue a default fit, or one with white residuals. Smooth any other again with process noise."""
    outcome = resume_iteration(solve_with_process_noise(outcome), lambda _: None)
    if outcome.failure:
        raise PropagationError(f"the smoothing that starts a prediction failed: {outcome.failure}")
    prior, estimate = outcome.problem.prior, outcome.estimate
    orbit = estimate.orbit
    unknowns, covariances = estimate.solution.unknowns, estimate.solution.covariances
    correlations = compute_mean_cd(prior, estimate).correlations
    assert correlations is not None
    if prior.noise_scales is None:  # the forces are constant until the data end, and deviate from then on
        noise_prior = build_noise_prior(outcome.problem, estimate)
        # White residuals show that the other forces have no error to speak of.
        span_sigma = noise_prior.span_sigma * ((np.arange(len(NAMES)) == CD) | (estimate.inflation > 1))
        prior = replace(prior, span_sigma=span_sigma, cd_correlation_time=noise_prior.cd_correlation_time)
        padding = (0, len(prior.departures))
        unknowns, correlations = (np.pad(values, ((0, 0), padding)) for values in (unknowns, correlations))
        covariances = np.pad(covariances, ((0, 0), padding, padding))
    end = estimate.accepted_span[1]
    period = outcome.problem.period or period_at(np.linalg.norm(orbit.variables[:, :3], axis=1).mean())
    first = estimate.fitted[0]
    noise_m = float(np.sqrt(np.mean(first.noise**2))) if first.measurement.unit == "m" else 0.0
    last_unknowns = unknowns[orbit.segment_of(np.array(end))]
    return PredictionStart(
        orbit, prior, end, last_unknowns, append_correlated(covariances, correlations), period, noise_m
    )


def _is_forecast(weather: SpaceWeather | None, time: Epoch) -> bool:
    return bool(
        weather is not None
        and weather.last_observed is not None
        and time.datetime64.astype("M8[D]") > weather.last_observed
    )


def states_after(start: PredictionStart, end: Epoch, seconds: Floats, noise_scale: float | None) -> Extrapolation:
    """As `_carry_forward`, from `end`. An orbit through element sets goes on past that, and is used to its end."""
    offset = float(end - start.orbit.origin)
    lead = start.end - offset
    if abs(lead) < 1e-6:
        return _carry_forward(start, seconds, noise_scale)
    early, late = seconds[seconds <= lead], seconds[seconds > lead]
    parts = (
        [(early, *start.orbit.with_covariances(offset + early, start.prior.mixing, start.covariances))]
        if len(early)
        else []
    )
    reentered = False
    if len(late):
        reached, states, covariances, reentered = _carry_forward(start, late - lead, noise_scale)
        count = len(reached) - reentered
        parts.append((np.append(late[:count], lead + reached[count:]), states, covariances))
    times, states, covariances = map(np.concatenate, zip(*parts, strict=True))
    return Extrapolation(times, states, covariances, reentered)


def _carry_forward(start: PredictionStart, seconds: Floats, noise_scale: float | None) -> Extrapolation:
    """Propagate to sorted `seconds` after the last accepted measurement.

    `noise_scale` multiplies the atmosphere's sigma of the density's departures to come, in place of the arc's scale.
    """
    orbit, prior, mixing = start.orbit, start.prior, start.prior.mixing
    scales = prior.noise_scales or NoiseScales()
    end = orbit.origin + start.end
    segment = int(orbit.segment_of(np.array(start.end)))
    (state,), (derivatives,) = orbit.integrate(segment, np.array([start.end]))
    unknowns, covariance = start.unknowns, start.covariances[segment]
    kept, fresh = np.ones(len(unknowns)), np.zeros(len(unknowns))
    departures, is_cd = slice(6 + len(prior.levels), None), prior.departures == CD
    kept[departures] = np.where(is_cd, np.exp(-start.period / prior.cd_correlation_time), 0.0)
    fresh[departures] = 1 - kept[departures] ** 2
    if noise_scale is not None:
        fresh[departures] *= np.where(is_cd, (noise_scale / scales.drag) ** 2, 1.0)
    is_drag, weather = np.zeros(len(unknowns), dtype=bool), orbit.dynamics.drag.atmosphere.weather
    is_drag[departures] = is_cd | (prior.departures == ALONG_TRACK)

    nodes = np.append(np.arange(0.0, max(seconds[-1], 1e-9), start.period).round(3), seconds[-1])
    pieces = []
    for first, last, times in zip(nodes, nodes[1:], np.split(seconds, np.searchsorted(seconds, nodes[1:-1]))):  # noqa: B905
        step = np.diag(np.append(kept, 1.0))
        step[:6, :-1] = derivatives @ mixing
        middle = end + first + start.period / 2
        factor = storminess(weather, middle) / scales.storminess
        if noise_scale is None and _is_forecast(weather, middle):
            factor /= min(scales.drag, 1.0) ** 2  # a calm arc says nothing of how good a forecast is
        added = np.append(fresh * np.where(is_drag, factor, 1.0), 0.0)
        unknowns, covariance = kept * unknowns, step @ covariance @ step.T + np.diag(added)
        parameters = prior.value + mixing[6:] @ unknowns
        parameters[CD] = max(parameters[CD], 0.0)
        force = Total(orbit.dynamics.forces(parameters[None], end + np.empty(0)))
        initial = State(end + first, state[:3], state[3:])
        floor = max(force.lowest_height, min(REENTRY_ALT_KM, initial.alt_km) * 1e3)
        offsets = np.append(times, last) - first
        leg = run(initial, offsets, force, True, orbit.dynamics.tolerance_m, floor)
        results = np.concatenate([leg.results[: len(times)], [leg.last]])
        partials = orbit.dynamics.by_variable(results)
        reached = np.append(times[: len(results) - 1], first + leg.end)
        wanted = slice(None if leg.reentered else -1)
        pieces.append((reached[wanted], results[wanted, 0], map_covariance(partials @ mixing, covariance)[wanted]))
        if leg.reentered:
            break
        state, derivatives = results[-1, 0], partials[-1]
    reached, states, covariances = map(np.concatenate, zip(*pieces, strict=True))
    return Extrapolation(reached, states, covariances, leg.reentered)
