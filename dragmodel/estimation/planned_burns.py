"""The burns that a fit is told of, and whose size it estimates."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError
from dragmodel.estimation.solver.iteration import Outcome, Report, iterate
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.estimation.solver.problem import Discontinuity
from dragmodel.estimation.solver.state_changes import Impulse
from dragmodel.forces import Burn, Force
from dragmodel.units import Numeric, as_array

_LOOSE_M_S = 10.0
"""The default a priori sigma of each component, unless the planned burn is larger."""
_TIME_SIGMA = 120.0
"""s. A logged time is often that of the ignition, or is rounded, whereas the impulse belongs at the burn's middle."""
_MARGIN = 2 * _TIME_SIGMA
"""Measurements this close to a burn may be on its other side, or inside it, and are left out."""


def planned_burns(
    burns: Iterable[Burn | TimeLike], sigma: Numeric | None, origin: Epoch, duration: float
) -> tuple[list[Discontinuity], list[Diagnostic]]:
    """In order of time, with notes."""
    given = None if sigma is None else as_array(sigma, "m/s", "burn_sigma_m_s", 0.0, 1e4)
    if given is not None and given.shape not in ((), (3,)):
        raise InputError(f"burn_sigma_m_s must be one number or three, not of the shape {given.shape}")
    events, notes = [], []
    is_one = isinstance(burns, str) or not isinstance(burns, Iterable) or getattr(burns, "shape", None) == ()
    items: list[Any] = [burns] if is_one else list(burns)
    for item in items:
        if isinstance(item, Force) and not (isinstance(item, Burn) and item.frame == "RTN"):
            raise InputError(
                f"burns takes times and Burns in the RTN frame, not {item!r:.120}; forces= flies it as given"
            )
        burn = item if isinstance(item, Burn) else Burn(item, [0.0, 0.0, 0.0])
        time = round(float(burn.start - origin), 3)
        if not 0 < time < duration:
            span = " to ".join((origin + np.array([0.0, duration])).iso(0))
            raise InputError(f"the burn at {burn.start.iso(0)} is outside the fitted arc, {span} UTC")
        if burn.isp_s is not None:
            message = f"the fit keeps the mass the same across the burn at {burn.start.iso(0)}: isp_s was not used"
            notes.append(Diagnostic("isp_ignored", message, time_utc=burn.start.iso(0), isp_s=burn.isp_s))
        sigmas = np.broadcast_to(max(_LOOSE_M_S, *np.abs(burn.delta_v)) if given is None else given, 3)
        prior = Impulse(tuple(burn.delta_v), (*sigmas, _TIME_SIGMA))
        events.append(Discontinuity(time, time - _MARGIN, time + _MARGIN, True, model=prior))
    events.sort(key=lambda event: event.time)
    for first, second in itertools.pairwise(events):
        if second.time - first.time < _MARGIN:
            times = " and ".join((origin + np.array([first.time, second.time])).iso(0))
            raise InputError(f"the burns at {times} are too close to be told apart: give them as one")
    return events, notes


def retimed(outcome: Outcome, report: Report) -> Outcome:
    """Solved again with each burn at the time that was found for it, since the delay's partials are only linear."""
    problem, estimate, events = outcome.problem, outcome.estimate, []
    for event in problem.discontinuities:
        delay = estimate.solution.state_changes[event.time][0, 3] if isinstance(event.model, Impulse) else 0.0
        is_moved = abs(delay) > 1 and 0 < event.time + delay < problem.duration
        time = round(event.time + delay, 3)
        events.append(replace(event, time=time, before=time - _MARGIN, after=time + _MARGIN) if is_moved else event)
    if outcome.failure or tuple(events) == problem.discontinuities:
        return outcome
    orbit, problem = estimate.orbit, replace(problem, discontinuities=tuple(events))
    moved = orbit.with_nodes(problem.nodes(float(np.linalg.norm(orbit.variables[:, :3], axis=1).mean())))
    for old, new in zip(outcome.problem.discontinuities, events, strict=True):
        state = orbit.integrate(int(orbit.segment_of(np.array(old.time))), np.array([new.time]), partials=False)[0]
        moved.variables[moved.segment_of(np.array(new.time)), :6] = state
    again = iterate(problem, Linearisation.about(moved, problem.measurements, estimate.biases), report)
    return replace(again, notes=outcome.notes)
