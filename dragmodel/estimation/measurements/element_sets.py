"""Element sets as measurements: the positions that each gives in the revolution up to its epoch.

SGP4 lacks most short-period terms, so one state at the epoch would be biased. Over a revolution those terms cancel.
A second revolution, half a day on, brings in the set's mean motion, which it knows far better than its position.
"""

from collections.abc import Sequence

import numpy as np

from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.estimation.measurements.noise import Mask
from dragmodel.estimation.measurements.states import Positions
from dragmodel.forces.interface import quiet_acceleration
from dragmodel.formats import ElementSet
from dragmodel.units import DAY, Floats

POINTS = 12
"""From each set."""
ERROR_M = (100.0, 200.0, 100.0)
"""Of one set, radial, along-track and cross-track, where there is no drag."""
DRAG_ERROR = 0.03
"""A set is fitted with a steady decay, so its along-track error grows by this part of the drift that drag builds up in
a day."""
LEAD = DAY / 2
"""From a set's epoch to the end of its second revolution."""
LEAD_FACTOR = 2.5
"""The errors of the second revolution over those of the first: SGP4 has carried it there with a steady decay."""
_LOWEST_KM, _FASTEST_FALL = 180.0, 20e3
"""A set with a lower perigee, or whose orbit sinks by more metres a day, may not last that long."""


def sampled(sets: Sequence[ElementSet], points: int = POINTS, lead: float = 0.0) -> Ephemeris:
    """The states of each set in turn, the last of them `lead` seconds after its epoch."""
    parts = np.arange(1 - points, 1) / points
    times, states = [], []
    for one in sets:
        days, model = parts / one.mean_motion_rev_day + lead / DAY, one.satrec()
        codes, r, v = model.sgp4_array(np.full(points, model.jdsatepoch), model.jdsatepochF + days)
        if codes.any():
            one.ephemeris(one.epoch + days * DAY)  # names the fault
        times.append((one.epoch + days * DAY).tai_ns)
        states.append(np.hstack([r, v]) * 1e3)
    r, v = np.hsplit(np.concatenate(states), 2)
    return Ephemeris(
        Epoch(np.concatenate(times)),
        r,
        v,
        "TEME",
        name=sets[-1].name,
        object_id=sets[-1].object_id,
        norad_id=sets[-1].norad_id,
    )


def second_revolutions(sets: Sequence[ElementSet], origin: Epoch, breaks: Sequence[float]) -> Ephemeris | None:
    """In order of time, of the sets that stay up for `LEAD` and meet none of the `breaks` (s from `origin`) in it."""

    def lasts(one: ElementSet) -> bool:
        model, start = one.satrec(), float(one.epoch - origin)
        before = model.a
        if model.sgp4_tsince(LEAD / 60)[0] or any(start <= time <= start + LEAD for time in breaks):
            return False
        fall = abs(before - model.am) * model.radiusearthkm * 1e3 * DAY / LEAD
        return one.perigee_km > _LOWEST_KM and fall < _FASTEST_FALL

    chosen = list(filter(lasts, sets))
    return sampled(chosen, lead=LEAD).joined() if chosen else None


def decay_over_modelled(sets: Sequence[ElementSet], drag: Drag) -> float:
    """How many times faster the sets sink than `drag` would take them down, if that is over 1."""
    middle = sampled([sets[len(sets) // 2]], 5 * POINTS)
    v, mean_motion = np.asarray(middle.v), sets[0].mean_motion_rev_day * 2 * np.pi / DAY
    power = np.mean(np.sum(quiet_acceleration(drag, middle.epoch, middle.r, v) * v, axis=1))
    modelled = -1.5 * power / (mean_motion * sets[0].semi_major_axis) * DAY**2
    return float(np.clip(_drift(sets) / max(modelled, 1.0), 1.0, 1e4))


def _drift(sets: Sequence[ElementSet]) -> float:
    """m: how far the usual growth of the mean motion takes the satellite ahead in a day."""
    days, motions = np.array([(one.epoch.tai / DAY, one.mean_motion_rev_day) for one in sets]).T
    return float(np.pi * sets[0].semi_major_axis * abs(np.median(np.diff(motions) / np.diff(days))))


class ElementSetPositions(Positions):
    """A set's positions share its error, so together they count as one measurement."""

    def __init__(
        self, seconds: Floats, observed: Floats, sets: Sequence[ElementSet], least_sigma: float, factor: float = 1.0
    ) -> None:
        errors = factor * np.hypot(ERROR_M, [0.0, DRAG_ERROR * _drift(sets), 0.0]) * np.sqrt(POINTS)
        super().__init__(seconds, observed, np.maximum(errors, least_sigma)[None])

    def inliers(self, residuals: Floats, available: Mask) -> Mask:
        """All: bad sets were screened out beforehand, and one that a storm has moved must count."""
        return available
