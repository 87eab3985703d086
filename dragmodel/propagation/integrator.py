"""Running the compiled integrator in one direction, a window of days at a time, and making the burns on the way."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from dragmodel.earth.spacecraft_data import SAME_TIME
from dragmodel.earth.state import FARTHEST, State
from dragmodel.errors import PropagationError, RangeError
from dragmodel.forces.custom import CustomForce
from dragmodel.forces.interface import Force
from dragmodel.forces.manoeuvres import Burn, Manoeuvre, across
from dragmodel.forces.outlook import Outlook, outlook_over
from dragmodel.forces.schedule import edges_between
from dragmodel.forces.total import Total
from dragmodel.numerics.callback import raise_pending
from dragmodel.numerics.routine import Bound
from dragmodel.propagation.collocation import tables
from dragmodel.propagation.integrator_kernel import PAUSED, REENTERED, STALLED
from dragmodel.propagation.kernel_calls import Flying, alone
from dragmodel.propagation.pulse_kernel import scan_step
from dragmodel.propagation.workspace import FIRST_PARAMETER_COLUMN
from dragmodel.units import DAY, Floats

_WINDOW, _SHORTEST_WINDOW = 16 * DAY, 600.0
_FIRST_STEP = 600.0
_CRAWLING_STEP, _MOST_CRAWLING_CALLS = 0.01, 50
"""Steps this short (s) for so many calls of the kernel on end mean equations too stiff to finish."""
_ACCELERATION_PER_METRE = 1e-9
"""The acceleration error, m/s^2, that moves a low orbit by less than a metre in a day when it varies in sign."""


class Edge(NamedTuple):
    """The results just before and just after a burn, or the start or the end of a thrust."""

    seconds: float
    before: Floats
    after: Floats


class Leg(NamedTuple):
    """The results in one direction. Each is a matrix of rows: the state, then the columns of its partials."""

    results: Floats
    """At as many of the requested times as came before any re-entry."""
    end: float
    last: Floats
    reentered: bool
    edges: list[Edge]
    """In order of time."""
    raised: float
    """The metres by which the gauged force raised the semi-major axis; the reverse, on a leg that goes back."""


def run(state: State, times: Floats, force: Total, partials: bool, tolerance_m: float, floor: float) -> Leg:
    """Integrate to `times`: seconds from the state's epoch, all of one sign, in the order of travel."""
    return alone(running(state, times, force, partials, tolerance_m, floor))


def running(
    state: State,
    times: Floats,
    force: Total,
    partials: bool,
    tolerance_m: float,
    floor: float,
    progress: Callable[[float, float], None] | None = None,
    gauged: Force | None = None,
) -> Flying[Leg]:
    """As `run`, but the caller makes the calls of the kernel."""
    times = np.array(times, dtype=float)  # one layout, or the kernel would compile again
    gravity = force.required_gravity()
    columns = _identity(FIRST_PARAMETER_COLUMN + len(force.parameters) if partials else 1).copy()
    columns[0, :3], columns[0, 3:] = state.r, state.v
    results = np.empty((len(times), *columns.shape))
    written = 0
    while written < len(times) and times[written] == 0:
        results[written] = columns
        written += 1
    # The routines are held, since threads that bind one at once leave only one of theirs cached.
    routine, gauge = force.routine, None if gauged is None else gauged.routine
    scanner = _bind_scanner(force.custom_forces) if force.custom_forces else None
    counts = (force.switch_count, len(force.parameters), gravity.degree)
    constants = (gravity.gm, force.j2_r2, tolerance_m * _ACCELERATION_PER_METRE)
    sides = np.zeros(force.switch_count)
    origin, goal = int(state.epoch.tai_ns) / 1e9, float(times[-1])
    outcome, time, step, crawling, raised = PAUSED, 0.0, _FIRST_STEP, 0, 0.0
    waiting, edges = _edges_ahead(state, times, force), []
    while outcome == PAUSED and (time != goal or waiting):
        if waiting and waiting[-1][0] == time:
            edges.append(_cross(force, waiting.pop()[1], time, goal < 0, columns))
            if goal < 0:  # a state at a burn's time is the one before it
                results[:written][times[:written] == time] = columns
            continue
        window_end, outlook = _window(force, origin, time, waiting[-1][0] if waiting else goal)
        stops = _stops(outlook.breaks(force), origin, time, window_end)
        handles = (outlook.almanac, routine.handle, gauge.handle if gauge else 0, scanner.handle if scanner else 0)
        while outcome == PAUSED and time != window_end:
            task = (tables(), handles, counts, constants, origin, floor, stops, times)
            outcome, time, step, written, more = yield (*task, results, columns, sides, time, step, written)
            raised += more
            crawling = crawling + 1 if step < _CRAWLING_STEP else 0
            outcome = STALLED if crawling > _MOST_CRAWLING_CALLS else outcome
        _check(state, outcome, time, columns)
        if progress is not None:
            progress(abs(time), abs(goal))
    return Leg(results[:written], time, columns, outcome == REENTERED, edges if goal > 0 else edges[::-1], raised)


@lru_cache(maxsize=8)
def _bind_scanner(forces: tuple[CustomForce, ...]) -> Bound:
    """Bind the routine that samples these forces between the nodes of a step."""
    resolution_s = min(force.resolution_s for force in forces)
    return scan_step.bind(force=Total(forces).routine, resolution_s=resolution_s, tables=tables())


@cache
def _identity(columns: int) -> Floats:
    """Room for the state, and its partials at the start."""
    return np.eye(columns, 6, -1)


def _edges_ahead(state: State, times: Floats, force: Total) -> list[tuple[float, Manoeuvre]]:
    """The seconds at which a manoeuvre starts or ends within the run, the nearest last."""
    if not force.manoeuvres:
        return []
    first, last = sorted((0.0, float(times[-1])))
    marks, found = np.sort(np.append(0.0, times)), []
    for manoeuvre, seconds in edges_between(force.manoeuvres, state.epoch, first, last):
        nearest = marks[min(int(np.searchsorted(marks, seconds - SAME_TIME)), len(marks) - 1)]
        found.append((float(nearest) if abs(nearest - seconds) <= SAME_TIME else seconds, manoeuvre))
    return found if first < 0 else found[::-1]


def _cross(force: Total, manoeuvre: Manoeuvre, time: float, backwards: bool, columns: Floats) -> Edge:
    """Carry the state and its partials to the other side of an edge."""
    near = columns.copy()
    if isinstance(manoeuvre, Burn):
        columns[0], partials = across(manoeuvre, near[0], backwards)
        columns[1:] = columns[1:] @ partials[:, :6].T
        if len(columns) > FIRST_PARAMETER_COLUMN:
            own = columns[FIRST_PARAMETER_COLUMN:][force.parameters_of(manoeuvre)]
            own += partials[:, 6:].T[: len(own)]
    far = columns.copy()
    return Edge(time, far, near) if backwards else Edge(time, near, far)


def _window(force: Total, origin: float, time: float, goal: float) -> tuple[float, Outlook]:
    """It ends short of the end of the forces' tables, such as the indices, since the satellite may come down first."""
    end = goal if abs(goal - time) <= _WINDOW else time + math.copysign(_WINDOW, goal)
    while True:
        try:
            return end, outlook_over(force, origin + min(time, end), origin + max(time, end))
        except RangeError:
            if abs(end - time) < _SHORTEST_WINDOW:
                raise
            end = (time + end) / 2


def _stops(breaks: list[float], origin: float, time: float, end: float) -> Floats:
    """The breaks between `time` and `end`, then `end`: in seconds from the origin, and in the order of travel."""
    first = bisect_right(breaks, origin + min(time, end) + SAME_TIME)
    inside = [tai - origin for tai in breaks[first : bisect_left(breaks, origin + max(time, end) - SAME_TIME)]]
    return np.array([*(inside if end > time else inside[::-1]), end])


def _check(start: State, outcome: int, time: float, columns: Floats) -> None:
    raise_pending()
    numbers = columns.ravel().tolist()
    distance = math.hypot(*numbers[:3])
    if outcome == STALLED or not math.isfinite(sum(numbers)):
        cause = "a force is not finite there, or changes too abruptly to integrate, as drag does on a very light body"
    elif distance > FARTHEST:
        cause = f"the satellite has left the Earth's sphere of influence, {FARTHEST:.2g} m"
    else:
        return
    where = f"{(start.epoch + time).iso(3)}, {distance / 1e3:.1f} km from the Earth's centre"
    raise PropagationError(f"the integration stopped at {where}: {cause}")
