"""The initial state from which a numerical orbit follows an element set's mean motion.

SGP4 omits most short-period terms, so its state at the epoch has a semi-major axis that is tens of metres off, which
is about 10 km a day along the track. The elements are averages over days of tracking. The state is therefore fitted
by least squares to SGP4's positions over a day on each side of the epoch:

- whole days average out the tesseral m-daily terms, whose periods are fractions of a day;
- a symmetric arc keeps terms that are quadratic in time, such as resonance, out of the mean motion;
- both orbits are drag-free, so the state depends on no atmosphere or body, and a decaying orbit lasts the arc.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.state import State
from dragmodel.errors import Diagnostic, DragModelError, PropagationError
from dragmodel.forces import Force, Gravity, SunMoon
from dragmodel.forces.total import Total
from dragmodel.formats.element_set import ElementSet
from dragmodel.propagation.flight import Flight
from dragmodel.propagation.kernel_calls import Flying
from dragmodel.units import DAY, Floats

_MAX_DEGREE = 36
"""Degree 70 costs four times as much, and changes the orbit by about 20 m a day at 500 km and 100 m at 250 km."""
_TOLERANCE_M = 30.0
_SAMPLE_COUNT = 64
"""On each side of the epoch."""
_MAX_ITERATIONS = 8
_LINEAR_RANGE = 3e-3
"""A correction that moves no position by more than this fraction of its radius needs no further iteration."""
_MAX_DISPLACEMENT = 0.02
"""The largest distance between the matched position and SGP4's at the epoch, as a fraction of the radius."""


def select_matching_forces(forces: Iterable[Force]) -> Total:
    """Return the field and any `SunMoon` among `forces`, with a bundled field truncated to `_MAX_DEGREE`."""
    selected = [force for force in forces if isinstance(force, Gravity | SunMoon)]
    return Total([_truncate_field(force) if isinstance(force, Gravity) else force for force in selected])


def match_sgp4_orbit(elements: ElementSet, forces: Total) -> Flying[tuple[State, tuple[Diagnostic, ...]]]:
    """Return the state at the epoch that follows SGP4 best under `forces`, or else SGP4's own with a diagnostic."""
    sgp4_state = elements.state()
    try:
        state = yield from _fit_state(sgp4_state, *_sample_drag_free_orbit(elements), Flight(forces, _TOLERANCE_M, 0.0))
    except DragModelError as error:
        message = (
            f"the run starts from SGP4's osculating state, which can drift from the element set by 10 km a day or "
            f"more, since no orbit matches its mean motion: {error}"
        )
        return sgp4_state, (Diagnostic("unmatched_element_set", message, reason=str(error)),)
    return state, ()


def _truncate_field(gravity: Gravity) -> Gravity:
    if gravity.degree <= _MAX_DEGREE or gravity.sources:
        return gravity
    return _build_truncated_field(min(gravity.order, _MAX_DEGREE))


@lru_cache(maxsize=4)
def _build_truncated_field(order: int) -> Gravity:
    return Gravity(_MAX_DEGREE, order)


def _sample_drag_free_orbit(elements: ElementSet) -> tuple[Floats, Floats]:
    """Return seconds from the epoch, and SGP4's GCRF positions at them with BSTAR set to zero."""
    # One sample in each interval, offset by the golden ratio so that the spacing cannot alias with the period.
    indices = np.arange(_SAMPLE_COUNT)
    fractions = (indices + (0.5 + indices * (math.sqrt(5) - 1) / 2) % 1) / _SAMPLE_COUNT
    days = np.append(-fractions[::-1], fractions) * max(1.0, 1 / elements.mean_motion_rev_day)
    model = replace(elements, bstar=0.0).satrec()
    codes, r, _ = model.sgp4_array(np.full(days.shape, model.jdsatepoch), model.jdsatepochF + days)
    if codes.any() or not np.isfinite(r).all():
        raise PropagationError(f"SGP4 fails within {days[-1]:.2g} days of the epoch")
    return days * DAY, 1e3 * r @ frame_rotation("TEME", elements.epoch)[0]


def _fit_state(guess: State, seconds: Floats, positions: Floats, flight: Flight) -> Flying[State]:
    """Fit the state to `positions` by Gauss-Newton iteration. A near-circular orbit needs one or two steps."""
    state = guess
    radii = np.linalg.norm(positions, axis=1)
    for _ in range(_MAX_ITERATIONS):
        _, results, legs = yield from flight.flying(state, seconds, partials=True)
        if any(leg.reentered for leg in legs):
            raise PropagationError("the orbit intersects the ground")
        design = results[:, 1:7, :3].swapaxes(1, 2)
        correction = np.linalg.lstsq(design.reshape(-1, 6), (positions - results[:, 0, :3]).ravel())[0]
        state = State(state.epoch, state.r + correction[:3], state.v + correction[3:])
        if (np.linalg.norm(design @ correction, axis=1) < _LINEAR_RANGE * radii).all():
            break
    else:
        raise PropagationError(f"no convergence within {_MAX_ITERATIONS} iterations")
    if (distance := math.dist(state.r, guess.r)) > _MAX_DISPLACEMENT * math.hypot(*guess.r):
        raise PropagationError(f"the best fit is {distance / 1e3:,.0f} km from SGP4's position at the epoch")
    return state
