"""Changes of the state at a node whose parameters have a priori sigmas, so the orbit stays linked across."""

from dataclasses import dataclass

import numpy as np

from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.earth.frames import frame_rotation, orbit_axes
from dragmodel.estimation.solver.linearisation import Linearisation
from dragmodel.units import Floats


@dataclass(frozen=True)
class Impulse:
    """A burn. Its parameters are the departures from `delta_v` (radial, along-track and cross-track), and a delay."""

    delta_v: tuple[float, ...]
    sigmas: tuple[float, ...]

    def linearised(self, linear: Linearisation, segment: int) -> tuple[Floats, Floats]:
        """The change at the segment's end if the parameters are zero, and its partials in them.

        A burn that comes late leaves the satellite behind by the delay times delta-v, and acts along turned axes.
        """
        r, v, delta_v = linear.ends[segment, :3], linear.ends[segment, 3:], -linear.defects[segment, 3:]
        partials = np.zeros((6, 4))
        partials[3:, :3] = orbit_axes(r[None], v[None])[0].T
        partials[:3, 3], partials[3:, 3] = -delta_v, np.cross(np.cross(r, v) / (r @ r), delta_v)
        return partials[:, :3] @ self.delta_v, partials


@dataclass(frozen=True)
class ClockStep:
    """A jump of the time tags by less than a second or so.

    Its parameters are a shift along the orbit (s), and the turn about the pole (rad) that Earth-fixed positions get
    from being read at the wrong time. Neither changes the energy, so the drag is measured across the step.
    """

    sigmas: tuple[float, ...] = (10.0, 1e-3)

    def linearised(self, linear: Linearisation, segment: int) -> tuple[Floats, Floats]:
        """As for an `Impulse`."""
        orbit, state = linear.orbit, linear.ends[segment]
        node = orbit.nodes[segment + 1]
        pole = frame_rotation("ITRF", orbit.origin + np.array([node]))[0][0, 2]
        directions = np.column_stack([state[3:], ROTATION_RATE * np.cross(pole, state[:3])])
        shift = np.linalg.lstsq(directions, -linear.defects[segment, :3], rcond=1e-3)[0][0]
        before, shifted, after = orbit.integrate(segment, node + shift + np.array([-0.5, 0, 0.5]), partials=False)[0]
        sideways = np.cross(pole, shifted.reshape(2, 3))
        partials = np.column_stack([after - before, sideways.ravel()])
        return shifted - state - partials[:, 0] * shift, partials


@dataclass(frozen=True, eq=False)
class DetectedBurn:
    """The change of state at a node that an impulse of uncertain time and direction causes."""

    covariance_root: Floats
    """(6, 6), in the GCRF."""
    sigmas: tuple[float, ...] = (1.0,) * 6

    def linearised(self, linear: Linearisation, segment: int) -> tuple[Floats, Floats]:
        """Return the a priori change of the state, and its partials in the six parameters."""
        return np.zeros(6), self.covariance_root


type StateChange = Impulse | ClockStep | DetectedBurn
