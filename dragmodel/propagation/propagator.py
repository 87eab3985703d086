"""Numerical propagation: the front door."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch, TimeLike, as_seconds, is_instant
from dragmodel.errors import Diagnostic, InputError, RangeError, warn_of
from dragmodel.forces.interface import Force
from dragmodel.forces.outlook import notes_between
from dragmodel.forces.schedule import left_out
from dragmodel.forces.total import total_of
from dragmodel.propagation.arc import Arc
from dragmodel.propagation.covariance import Uncertainty, check_companions, curvature_notes
from dragmodel.propagation.flight import Flight
from dragmodel.propagation.kernel_calls import Flying, alone
from dragmodel.units import YEAR, Floats, Numeric, as_number, as_positive

LONGEST_RUN = 200 * YEAR
MOST_OUTPUTS = 5_000_000
_SAFE_DATES_NS = 90 * YEAR * 1e9
"""A run of under a year from a date this near to 2000 stays within the supported years."""


def propagate(
    state: State,
    times: Numeric | TimeLike,
    forces: Force | Iterable[Force],
    *,
    stm: bool = False,
    step: Numeric | None = None,
    tolerance_m: Numeric = 1e-3,
    reentry_alt_km: Numeric | None = None,
    progress: Callable[[float, float], None] | None = None,
    covariance: Numeric | None = None,
    cd_sigma: Numeric | None = None,
    density_sigma: Numeric | None = None,
) -> Arc:
    """Integrate an orbit numerically, forwards or backwards, with its partials and its covariance if wanted.

    Parameters
    ----------
    state : State
        Where and when the run starts. `start_from` gives the state of a file, an ephemeris, a fit or an element set.
    times : float, time, or an array of either
        Seconds from the state's epoch, or dates. They may lie on both sides of it, in any order. A single one gives
        the first and the last state.
    forces : Force or list of Force
        One of them must be a `Gravity`.
    stm : bool
        Whether to add the state transition matrix and the derivatives in the forces' parameters.
    step : float, optional
        With a single end time: the seconds between the states that are returned. It does not change the orbit.
    tolerance_m : float
        About the integration error, in metres, after one day in a low orbit.
    reentry_alt_km : float, optional
        The run stops where the geodetic height falls to this. By default it is 100 km, or the bottom of the
        atmosphere's range if that is higher.
    progress : callable, optional
        ``progress(done, total)`` is called now and then, with seconds.
    covariance : array_like, shape (6, 6), (7, 7) or (8, 8), optional
        The covariance of `state` in the GCRF, in m and m/s, to carry along. A seventh row and column are those of Cd.
        An eighth are those of the density's present error over its sigma, as in `Start.full_covariance`.
    cd_sigma : float, optional
        With a 6 x 6 `covariance`: the standard deviation of Cd. By default it is the lasting error that the
        atmosphere's `error_model` gives, which suits a Cd that was not fitted.
    density_sigma : float, optional
        With `covariance`: the relative standard deviation of the density's changes from day to day, at an Ap of 15. By
        default it is that of the atmosphere's `error_model`; 0 takes the density as exact.

    Returns
    -------
    Arc
        The states, in the order of `times`.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6778e3, 0.001, inclination_deg=51.6)
    >>> drag = dm.Drag(dm.NRLMSISE00(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2))
    >>> arc = dm.propagate(state, 86400, [dm.Gravity(20), drag])
    >>> round(arc.altitude_lost(drag), -1)
    460.0
    """
    if not isinstance(state, State):
        raise InputError(f"state must be a State, not {state!r:.80}: start_from(orbit).state gives that of any orbit")
    seconds = output_seconds(state.epoch, times, step)
    flight = Flight.of(total_of(forces), tolerance_m, reentry_alt_km)
    check_companions(covariance, cd_sigma, density_sigma)
    uncertainty = None if covariance is None else Uncertainty.of(flight.force, covariance, cd_sigma, density_sigma)
    arc, _ = alone(arc_of(flight, state, seconds, stm, uncertainty, progress))
    if arc.assumptions:
        warn_of(arc.assumptions)
    return arc


def arc_of(
    flight: Flight,
    state: State,
    seconds: Floats,
    stm: bool,
    uncertainty: Uncertainty | None = None,
    progress: Callable[[float, float], None] | None = None,
    gauged: Force | None = None,
) -> Flying[tuple[Arc, float]]:
    """The arc, with no warning, and the semi-major axis that the force `gauged` took from it."""
    force, spread = flight.force, None
    doubts: tuple[Diagnostic, ...] = ()
    if uncertainty is None:
        reached, results, legs = yield from flight.flying(state, seconds, stm, progress, gauged)
    else:
        nodes = uncertainty.nodes(state, seconds)
        reached, results, legs = yield from flight.flying(state, np.append(nodes, seconds), True, progress, gauged)
        count = np.count_nonzero((nodes >= min(0.0, legs[0].end)) & (nodes <= max(0.0, legs[-1].end)))
        spread = uncertainty.spread(state, reached[:count], results[:count, 1:])
        reached, results = reached[count:], results[count:]
        far = [int(np.abs(reached).argmax())]
        doubts = uncertainty.notes + curvature_notes(
            results[far[0], 0, :3], spread.at(reached[far], results[far, 1:])[0]
        )
    origin, first, last = int(state.epoch.tai_ns) / 1e9, min(0.0, legs[0].end), max(0.0, legs[-1].end)
    notes = notes_between(force, origin + first, origin + last) + doubts
    assumptions = tuple(dict.fromkeys((*notes, *left_out(force.manoeuvres, state.epoch, first, last))))
    reentered, edges, lost = False, [], 0.0
    for leg in legs:
        reentered, lost = reentered or leg.reentered, lost - (leg.raised if leg.end > 0 else -leg.raised)
        edges += leg.edges
    r, v, partials = results[:, 0, :3], results[:, 0, 3:], results[:, 1:] if results.shape[1] > 1 else None
    arc = Arc(state, reached, r, v, reentered, force.parameters, assumptions, partials, tuple(edges), flight, spread)
    return arc, lost


def output_seconds(start: Epoch, times: Numeric | TimeLike, step: Numeric | None) -> Floats:
    """The times of a run's results, in seconds from its start."""
    safe = abs(int(start.tai_ns)) < _SAFE_DATES_NS
    span = times if isinstance(times, float | int) or not is_instant(times) else Epoch.of(times) - start
    if isinstance(span, float | int) and abs(span) < YEAR and safe and step is None:
        return np.array([0.0, span])
    seconds = as_seconds(span, "times")
    if seconds.ndim > 1 or not 0 < seconds.size <= MOST_OUTPUTS:
        raise InputError(f"times must be one value or a list of 1 to {MOST_OUTPUTS:,}, but has shape {seconds.shape}")
    if (longest := np.abs(seconds).max()) > LONGEST_RUN:
        raise RangeError(f"a run of {longest / YEAR:.4g} years is beyond the limit of {LONGEST_RUN / YEAR:g} years")
    if longest > YEAR or not safe:
        start + seconds  # refuses dates outside the supported years
    if seconds.ndim:
        if step is not None:
            raise InputError("step goes with a single end time, not with an array of times")
        return seconds.copy()
    return np.array([0.0, float(seconds)]) if step is None else regular_grid(float(seconds), step)


def regular_grid(end: float, step: Numeric) -> Floats:
    """From zero towards `end`, which comes last."""
    spacing = as_number(as_seconds(step, "step"), "s", "step")
    spacing = as_positive(abs(spacing) if end < 0 else spacing, "s", "step")
    if abs(end) / spacing > MOST_OUTPUTS:
        raise RangeError(f"step = {spacing:g} s gives {abs(end) / spacing:.3g} states; the limit is {MOST_OUTPUTS:,}")
    return np.append(math.copysign(spacing, end) * np.arange(math.ceil(abs(end) / spacing - 1e-9)), end) + 0.0  # no -0
