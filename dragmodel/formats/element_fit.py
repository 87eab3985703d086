"""Fitting SGP4's mean elements to any orbit, for software that takes only element sets."""

import math
import os
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from dragmodel.earth.calendar import DAY_NS, Integers
from dragmodel.earth.ephemeris import Ephemeris, StatedState
from dragmodel.earth.state import GM, State
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.formats.element_set import ElementSet, sgp4_model
from dragmodel.formats.orbits import read_ephemeris
from dragmodel.formats.screening import screened
from dragmodel.formats.screening.coasting import link
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import DAY, HOUR, Floats, as_integer

_MOST_POINTS = 500
_FEWEST_POINTS = 4
_GROWTH = 4.0
_BASELINE = 240.0
"""Seconds between the two positions that give a first velocity."""
_BSTAR_WEIGHT = 3e4
"""The RMS in metres that a BSTAR of 1 costs. It holds BSTAR near 0 over an arc too short or too high to show drag."""
_FIXED_BSTAR_WEIGHT = 1e10
_BSTAR_SPAN = DAY
"""A shorter segment takes its BSTAR from a longer one before it."""
_STEPS = np.array([1e-7, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6])
"""For the partials in the mean motion (revolutions a day), the five other equinoctial elements and BSTAR."""
_MOST_ITERATIONS = 30
_SETTLED = 1e-4
_NO_STATE_M = 1e7
_POOR_FIT_M = 5e3
_EPOCH_TICK_NS = DAY_NS // 10**8
"""A TLE gives its epoch to eight decimals of a day."""


class HasEphemeris(Protocol):
    @property
    def ephemeris(self) -> Ephemeris: ...


@dataclass(frozen=True, repr=False)
class FittedElementSet(ElementSet):
    """An `ElementSet` from `fit_element_set`, with how well it follows its orbit.

    Its values are rounded as a TLE prints them, and the errors are those of the rounded values.

    Attributes
    ----------
    epoch, mean_motion_rev_day, eccentricity, inclination_deg, raan_deg, argp_deg, mean_anomaly_deg
        As in `ElementSet`.
    bstar, mean_motion_dot, norad_id, name, object_id
        As in `ElementSet`.
    rms_m, max_error_m : float
        The RMS and the largest distance between SGP4's positions and the orbit's, m.
    hours : float
        The length of the arc that was fitted.
    assumptions : tuple of Diagnostic
        What was left out of the fit, and whether it is poor; the same text as the warning.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> dm.fit_element_set(dm.propagate(state, 86400, dm.Gravity(8), step=300)).hours
    24.0
    """

    rms_m: float = 0.0
    max_error_m: float = 0.0
    hours: float = 0.0
    assumptions: tuple[Diagnostic, ...] = ()

    @property
    def quality(self) -> str:
        """A sentence on how well the set fits."""
        return (
            f"the element set follows the orbit for {self.hours:.4g} hours to {self.rms_m:,.0f} m RMS, "
            f"and to {self.max_error_m:,.0f} m at worst"
        )

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {self.rms_m:,.0f} m RMS over {self.hours:.4g} h)"


def fit_element_set(
    ephemeris: Ephemeris | HasEphemeris | State | FilePath,
    *,
    epoch: TimeLike | None = None,
    norad_id: int | None = None,
    name: str | None = None,
) -> FittedElementSet:
    """Find the SGP4 elements and the BSTAR that follow an orbit best, by least squares on its positions.

    SGP4 leaves out most of the gravity field, so the best set misses a low orbit by several hundred metres. Fit it to
    the days on which it will be used. No set can follow a manoeuvre, so only the states after the last break count.
    If those span less than a day, BSTAR comes from the longest segment.

    Parameters
    ----------
    ephemeris : Ephemeris, Arc, Fit, Prediction, State or path
        The orbit. A single state is matched with no drag.
    epoch : time, optional
        The epoch of the set. By default it is that of the first state.
    norad_id : int, optional
        The catalogue number. By default it is the orbit's own; a set that has none is written as 99999.
    name : str, optional
        The satellite's name. By default it is the orbit's own.

    Returns
    -------
    FittedElementSet
        An `ElementSet` that also has `rms_m` and `max_error_m`. Its `write` saves a TLE or an OMM.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> elements = dm.fit_element_set(dm.propagate(state, 86400, dm.Gravity(8), step=300), norad_id=99001)
    >>> elements.rms_m < 1000, elements.lines()[0][:32]
    (True, '1 99001U          24061.00000000')
    """
    elements = fitted(ephemeris, epoch, norad_id, name)
    warn_of(elements.assumptions)
    return elements


def fitted(
    orbit: Ephemeris | HasEphemeris | State | FilePath,
    epoch: TimeLike | None = None,
    norad_id: int | None = None,
    name: str | None = None,
) -> FittedElementSet:
    """`fit_element_set`, without its warning."""
    segments, notes = _split_at_breaks(_as_ephemeris(orbit))
    arc = segments[-1]
    day, nanoseconds = (arc.epoch[0] if epoch is None else Epoch.single(epoch, "epoch")).clock()
    origin = Epoch.from_clock(day, np.minimum(nanoseconds, DAY_NS - 1) // _EPOCH_TICK_NS * _EPOCH_TICK_NS)
    earlier_bstar = _estimate_earlier_bstar(segments)
    problem = _Problem(origin, arc, earlier_bstar)
    identity = {
        "norad_id": arc.norad_id if norad_id is None else as_integer(norad_id, "norad_id", 0, 999_999_999),
        "name": arc.name if name is None else str(name),
        "object_id": arc.object_id,
    }
    values = _rounded(problem.classical(problem.solved()))
    elements = FittedElementSet(origin, *values, _mean_motion_dot(origin, values), **identity)  # type: ignore[arg-type, call-arg]
    errors = np.linalg.norm(problem.states(values, problem.days)[0] - problem.r, axis=1)
    if errors.max() > _NO_STATE_M / 2:
        raise InputError(f"no element set follows {arc!r}: SGP4 cannot hold so long an arc, or so strong a drag")
    rms, days = float(np.sqrt(np.mean(errors**2))), float(np.ptp(problem.days))
    if earlier_bstar is not None:
        message = f"{days * DAY / HOUR:.3g} hours cannot determine BSTAR, so it is that of the orbit before the break"
        notes.append(Diagnostic("earlier_bstar", message, bstar=elements.bstar, hours=days * DAY / HOUR))
    if days * elements.mean_motion_rev_day < 1:
        drag = " has no drag to speak of," if earlier_bstar is None else ""
        message = f"the element set rests on less than a revolution,{drag} and will soon stray"
        notes.append(Diagnostic("short_element_set_arc", message, hours=days * DAY / HOUR))
    if rms > _POOR_FIT_M:
        message = f"the element set misses the orbit by {rms / 1e3:,.1f} km RMS: fit a shorter arc with no manoeuvre"
        notes.append(Diagnostic("poor_element_set_fit", message, rms_m=rms))
    return replace(
        elements,
        rms_m=rms,
        max_error_m=float(errors.max()),
        hours=round(days * DAY / HOUR, 6),
        assumptions=tuple(notes),
    )


def _as_ephemeris(orbit: Ephemeris | HasEphemeris | State | FilePath) -> Ephemeris:
    if isinstance(orbit, str | os.PathLike):
        return read_ephemeris(orbit)
    if isinstance(orbit, State):
        return orbit.file if isinstance(orbit, StatedState) else Ephemeris(orbit.epoch[None], [orbit.r], [orbit.v])
    ephemeris = getattr(orbit, "ephemeris", orbit)
    if not isinstance(ephemeris, Ephemeris) or not len(ephemeris):
        raise InputError(
            f"an element set is fitted to an Ephemeris, a result that has one, or a file, not {orbit!r:.80}"
        )
    return ephemeris


def _split_at_breaks(ephemeris: Ephemeris) -> tuple[list[Ephemeris], list[Diagnostic]]:
    """Return the valid states between successive breaks, with the later of any two at one time."""
    screening = screened(ephemeris)
    arc = screening.ephemeris[~screening.outliers]
    diagnostics = list(screening.notes)
    breaks = sorted(time for time in arc.breaks if arc.epoch[0] < time < arc.epoch[-1])
    if breaks:
        message = f"the element set holds only after {breaks[-1].iso(0)} UTC, where the orbit has its last break"
        diagnostics.append(Diagnostic("element_set_after_break", message, break_time=breaks[-1].iso()))
    arc = arc[np.append(np.diff(arc.epoch.tai_ns) > 0, True)]
    edges = [0, *np.searchsorted(arc.epoch.tai_ns, [time.tai_ns for time in breaks]), len(arc)]
    return [arc[first:end] for first, end in pairwise(edges) if first < end], diagnostics


def _estimate_earlier_bstar(segments: list[Ephemeris]) -> float | None:
    """Return the BSTAR of the longest segment, if the last is too short to determine its own.

    Over a few hours, BSTAR absorbs the tesseral terms that SGP4 omits, and can be ten times too large.
    """
    spans = [float(segment.epoch[-1] - segment.epoch[0]) for segment in segments]
    longest = segments[int(np.argmax(spans))]
    if spans[-1] >= _BSTAR_SPAN or longest is segments[-1]:
        return None
    arc = longest.between(longest.epoch[-1] + -3 * _BSTAR_SPAN)
    try:
        problem = _Problem(arc.epoch[-1], arc)
    except InputError:
        return None
    return float(problem.solved()[-1])


class _Problem:
    """TEME states `days` after the epoch. The unknowns are equinoctial, so e = 0 and i = 0 are regular."""

    def __init__(self, epoch: Epoch, arc: Ephemeris, fixed_bstar: float | None = None) -> None:
        self.epoch = epoch
        self.days = (arc.epoch - epoch) / DAY
        self.r, self.v = arc.in_frame("TEME")
        self.prior_bstar = fixed_bstar or 0.0
        self.bstar_weight = _BSTAR_WEIGHT if fixed_bstar is None else _FIXED_BSTAR_WEIGHT
        self.first = int(np.abs(self.days).argmin())
        self.velocity = self._first_velocity()
        self.sense = 1.0 if np.cross(self.r[self.first], self.velocity)[2] >= 0 else -1.0
        """-1 for a retrograde orbit, whose inclination is counted from 180 degrees."""

    def solved(self) -> Floats:
        """The arc grows from one revolution, since the first guess soon runs ahead or behind."""
        unknowns = self._osculating()
        distance = np.abs(self.days - self.days[self.first])
        reach = max(1 / unknowns[0], np.sort(distance)[:_FEWEST_POINTS][-1])
        while True:
            rows = np.flatnonzero(distance <= reach)
            # Uneven spacing, so that the sample cannot keep step with the orbit.
            picks = np.arange(_MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1 * len(rows)
            unknowns = self._improved(
                unknowns, rows if len(rows) <= _MOST_POINTS else rows[np.unique(picks.astype(int))]
            )
            if len(rows) == len(distance):
                return unknowns
            reach *= _GROWTH

    def classical(self, unknowns: Floats) -> list[float]:
        """In the order and the units of `ElementSet`."""
        motion, e_cos, e_sin, tilt_cos, tilt_sin, longitude, bstar = unknowns.tolist()
        node, perigee = math.atan2(tilt_sin, tilt_cos), math.atan2(e_sin, e_cos)
        tilt = math.degrees(2 * math.atan(math.hypot(tilt_cos, tilt_sin)))
        angles = (math.degrees(angle) % 360 for angle in (node, perigee - self.sense * node, longitude - perigee))
        return [motion, math.hypot(e_cos, e_sin), tilt if self.sense > 0 else 180 - tilt, *angles, bstar]

    def states(self, values: list[float], days: Floats) -> tuple[Floats, Floats]:
        """Zero where SGP4 has none."""
        model = sgp4_model(self.epoch, *values)
        codes, r, v = model.sgp4_array(np.full(days.shape, model.jdsatepoch), model.jdsatepochF + days)
        is_valid = ((codes == 0) & np.isfinite(r + v).all(axis=1))[:, None]
        return np.where(is_valid, r * 1e3, 0.0), np.where(is_valid, v * 1e3, 0.0)

    def _improved(self, unknowns: Floats, rows: Integers) -> Floats:
        """Gauss-Newton steps, each halved until it helps."""

        def residuals(trial: Floats) -> Floats:
            r, v = self.states(self.classical(trial), self.days[rows])
            misses = [r - self.r[rows]]
            if self.v is not None and len(rows) < _FEWEST_POINTS:
                misses.append((v - self.v[rows]) * DAY / (math.tau * unknowns[0]))
            return np.append(
                np.ravel(misses) / math.sqrt(len(rows)), self.bstar_weight * (trial[-1] - self.prior_bstar)
            )

        current = residuals(unknowns)
        for _ in range(_MOST_ITERATIONS):
            design = np.transpose([(residuals(unknowns + h) - residuals(unknowns - h)) / 2 for h in np.diag(_STEPS)])
            step, size = _STEPS * np.linalg.lstsq(design, -current, rcond=None)[0], np.linalg.norm(current)
            for share in 0.5 ** np.arange(12):
                if np.linalg.norm(trial := residuals(unknowns + share * step)) < size:
                    unknowns, current = unknowns + share * step, trial
                    break
            if np.linalg.norm(current) >= (1 - _SETTLED) * size:
                break
        return unknowns

    def _first_velocity(self) -> Floats:
        if self.v is not None:
            return self.v[self.first]
        seconds = (self.days - self.days[self.first]) * DAY
        others = np.argsort(np.abs(np.abs(seconds) - _BASELINE))[:_FEWEST_POINTS]
        velocities = link(self.r[[self.first] * len(others)], self.r[others], seconds[others])[0]
        if len(seconds) < _FEWEST_POINTS or np.isnan(velocities).all():
            raise InputError(
                "an element set needs velocities, or four positions with two within a fifth of a revolution"
            )
        return velocities[np.isfinite(velocities[:, 0])][0]

    def _osculating(self) -> Floats:
        r, v = self.r[self.first], self.velocity
        momentum, inverse_a = np.cross(r, v), 2 / np.linalg.norm(r) - v @ v / GM
        eccentricity = np.cross(v, momentum) / GM - r / np.linalg.norm(r)
        if inverse_a <= 0 or (e := float(np.linalg.norm(eccentricity))) >= 1:
            raise InputError("the orbit is not bound to the Earth, so no element set can describe it")
        pole = momentum / np.linalg.norm(momentum)
        p, q = np.array([pole[0], -pole[1]]) / (1 + self.sense * pole[2])
        first_axis = np.array([1 - p * p + q * q, 2 * p * q, -2 * self.sense * p]) / (1 + p * p + q * q)
        axes = np.array([first_axis, np.cross(pole, first_axis)])
        (e_cos, e_sin), (x, y) = axes @ eccentricity, axes @ r
        perigee = math.atan2(e_sin, e_cos)
        true_anomaly = math.atan2(y, x) - perigee
        eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(true_anomaly), e + math.cos(true_anomaly))
        motion = math.sqrt(GM * inverse_a**3) * DAY / math.tau
        longitude = perigee + eccentric - e * math.sin(eccentric) - math.tau * motion * self.days[self.first]
        return np.array([motion, e_cos, e_sin, q, p, longitude, self.prior_bstar])


def _rounded(values: list[float]) -> list[float]:
    motion, eccentricity, inclination, *angles, bstar = values
    angles = [round(angle, 4) % 360 for angle in angles]
    bstar = float(f"{bstar:.4e}") if abs(bstar) >= 1e-9 else 0.0
    return [round(motion, 8), round(eccentricity, 7), round(inclination, 4), *angles, bstar]


def _mean_motion_dot(epoch: Epoch, values: list[float]) -> float:
    """Half the rate, in revolutions a day squared. SGP4 ignores it, but older trackers take their drag from it."""
    model, motions = sgp4_model(epoch, *values), []
    for minutes in (-1.0, 1.0):
        model.sgp4_tsince(minutes)
        motions.append(model.nm * 1440 / math.tau)
    rate = (motions[1] - motions[0]) * 1440 / 2
    return round(rate / 2, 8) if abs(rate) < 1 else 0.0
