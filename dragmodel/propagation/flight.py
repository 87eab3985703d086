"""One orbit flown to both sides of its epoch, once the arguments have been checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import State
from dragmodel.errors import RangeError
from dragmodel.forces.interface import Force
from dragmodel.forces.schedule import lightened
from dragmodel.forces.total import Total
from dragmodel.propagation.integrator import Leg, running
from dragmodel.propagation.kernel_calls import Flying
from dragmodel.units import Floats, Numeric, as_number

_HEIGHT_SLACK_KM = 1e-6
"""So that a run can start from the state at which another stopped."""


@dataclass(frozen=True, eq=False)
class Flight:
    """How to fly: the forces, the tolerance, and the re-entry height `floor` in metres."""

    force: Total
    tolerance_m: float
    floor: float

    @classmethod
    def of(cls, force: Total, tolerance_m: Numeric, reentry_alt_km: Numeric | None) -> Flight:
        """From a user's arguments."""
        force.required_gravity()
        tolerance, floor_km = as_number(tolerance_m, "m", "tolerance_m", 1e-5, 1e4), force.reentry_alt_km
        if reentry_alt_km is not None:
            floor_km = as_number(reentry_alt_km, "km", "reentry_alt_km", force.lowest_height / 1e3, 1e5)
        return cls(force, tolerance, floor_km * 1e3)

    def flying(
        self,
        state: State,
        seconds: Floats,
        partials: bool,
        progress: Callable[[float, float], None] | None = None,
        gauged: Force | None = None,
    ) -> Flying[tuple[Floats, Floats, list[Leg]]]:
        """The seconds reached and the results there, in the order asked and then any re-entry; and the legs."""
        floor_km = self.floor / 1e3
        if (
            math.hypot(*state.r.tolist()) < EQUATORIAL_RADIUS + self.floor
            and state.alt_km < floor_km - _HEIGHT_SLACK_KM
        ):
            raise RangeError(f"the state is at {state.alt_km:.6g} km, below the re-entry height of {floor_km:g} km")
        gauge = None if gauged is None else lightened(gauged, self.force.manoeuvres)
        settings = (self.force, partials, self.tolerance_m, self.floor, progress, gauge)
        if len(seconds) <= 2 and seconds[0] == 0:  # in the order of travel already
            legs = [(yield from running(state, seconds, *settings))]
            reached, results = seconds[: len(legs[0].results)], legs[0].results
        else:
            order = np.argsort(np.abs(seconds), kind="stable")
            sides = [side for side in (order[seconds[order] < 0], order[seconds[order] >= 0]) if len(side)]
            legs = []
            for side in sides:
                legs.append((yield from running(state, seconds[side], *settings)))
            positions = np.concatenate([side[: len(leg.results)] for side, leg in zip(sides, legs, strict=True)])
            asked = np.argsort(positions)
            reached, results = seconds[positions[asked]], np.concatenate([leg.results for leg in legs])[asked]
        for leg in legs:
            if leg.reentered:
                reached, results = np.append(reached, leg.end), np.concatenate([results, [leg.last]])
        return reached, results, legs
