"""The discontinuities of a fitted arc, as its user sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.estimation.measurements.states import Positions
from dragmodel.estimation.screening.discontinuities import compute_equivalent_impulse, is_time_shift
from dragmodel.estimation.solver.iteration import Estimate
from dragmodel.estimation.solver.problem import Discontinuity, Problem
from dragmodel.estimation.solver.state_changes import Impulse
from dragmodel.units import Floats

_MOST_LISTED = 5


@dataclass(frozen=True)
class Manoeuvre:
    """A probable burn between two positions. If they are far apart, `delta_v_m_s` is only its along-track part."""

    epoch: Epoch
    delta_v_m_s: float
    earliest: Epoch
    latest: Epoch

    def __str__(self) -> str:
        first, last = self.earliest.iso(0), self.latest.iso(0)
        bounds = f"{first[11:]} to {last[11:]}" if first[:10] == last[:10] else f"{first} to {last}"
        return f"probable manoeuvre at {self.epoch.iso(0)} UTC (within {bounds}), of {self.delta_v_m_s:.3g} m/s"


@dataclass(frozen=True)
class Step:
    """A jump in position with none in velocity to match, as where two orbit solutions were joined."""

    epoch: Epoch
    size_m: float

    def __str__(self) -> str:
        return f"the positions step by {self.size_m:.3g} m at {self.epoch.iso(0)} UTC"


@dataclass(frozen=True, eq=False)
class EstimatedBurn:
    """A burn that the fit was told of. Its vectors are radial, along-track and cross-track, in m/s."""

    epoch: Epoch
    epoch_sigma_s: float
    delta_v: Floats
    delta_v_sigma: Floats

    @property
    def delta_v_m_s(self) -> float:
        return float(np.linalg.norm(self.delta_v))

    def __str__(self) -> str:
        parts = zip(Positions.components, self.delta_v, self.delta_v_sigma, strict=True)
        vector = ", ".join(f"{axis} {value:.4g} +- {sigma:.2g}" for axis, value, sigma in parts)
        return f"{self.epoch.iso(0)} UTC +- {self.epoch_sigma_s:.2g} s: {vector} m/s"


def burns_of(problem: Problem, estimate: Estimate) -> tuple[EstimatedBurn, ...]:
    burns, origin = [], estimate.linear.orbit.origin
    for time, model in problem.state_changes.items():
        if isinstance(model, Impulse):
            values, sigmas = estimate.solution.state_changes[time]
            burns.append(
                EstimatedBurn(origin + (time + values[3]), float(sigmas[3]), model.delta_v + values[:3], sigmas[:3])
            )
    return tuple(burns)


def events_of(
    events: Sequence[Discontinuity], estimate: Estimate, lag: float
) -> tuple[tuple[Manoeuvre, ...], tuple[Step, ...]]:
    """Those that the fit was not told of. The data may show each `lag` seconds early or late."""
    origin = estimate.linear.orbit.origin
    manoeuvres, steps = [], []
    for event in events:
        if isinstance(event.model, Impulse):
            continue
        time, before, after = origin + np.array([event.time, event.before - lag, event.after + lag])
        state, change = estimate.across(event.time)
        if not event.is_manoeuvre or (event.size is None and is_time_shift(state, change, event.after - event.before)):
            steps.append(Step(after, event.size or float(np.linalg.norm(change[:3]))))
        else:
            manoeuvres.append(Manoeuvre(time, event.size or compute_equivalent_impulse(state, change), before, after))
    return tuple(manoeuvres), tuple(steps)


def listed(events: Sequence[Manoeuvre | Step]) -> list[Diagnostic]:
    """One note, if there are any."""
    if not events:
        return []
    more = f", and {len(events) - _MOST_LISTED} more like these" if len(events) > _MOST_LISTED else ""
    message = f"{'; '.join(map(str, events[:_MOST_LISTED]))}{more}; the fitted orbit jumps there"
    manoeuvres = [event.epoch.iso(0) for event in events if isinstance(event, Manoeuvre)]
    steps = [event.epoch.iso(0) for event in events if isinstance(event, Step)]
    return [Diagnostic("orbit_discontinuities", message, manoeuvres_utc=manoeuvres, steps_utc=steps)]
