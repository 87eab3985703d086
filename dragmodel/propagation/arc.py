"""The result of a propagation."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.interface import Force, parameter_partial
from dragmodel.propagation.covariance import Spread
from dragmodel.propagation.description import describe_forces
from dragmodel.propagation.flight import Flight
from dragmodel.propagation.integrator import Edge
from dragmodel.propagation.kernel_calls import alone
from dragmodel.units import Floats

if TYPE_CHECKING:
    from astropy.time import Time


@dataclass(frozen=True, eq=False)
class Arc:
    """What `propagate` returns: states in the GCRF at the times asked for, in the order asked.

    After a re-entry the times beyond it are left out, and the state at re-entry comes last.

    Attributes
    ----------
    initial : State
        The state that the run started from.
    seconds : ndarray, shape (n,)
        The times, in seconds from the initial epoch.
    r, v : ndarray, shape (n, 3)
        The positions in m and the velocities in m/s.
    reentered : bool
        Whether the run stopped at the re-entry height.
    parameters : tuple of str
        The names of the forces' parameters, such as ``cd``. A name's second use gets a number, as in ``burn_along_2``.
    assumptions : tuple of Diagnostic
        What the result rests on besides observed data. It is the text of the warning.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 7000e3)
    >>> arc = dm.propagate(state, 3600, dm.Gravity(0), step=600, stm=True)
    >>> len(arc), arc.final.epoch.iso(0), arc.stm.shape
    (7, '2024-03-01T01:00:00', (6, 6))
    """

    initial: State
    seconds: Floats
    r: Floats
    v: Floats
    reentered: bool
    parameters: tuple[str, ...]
    assumptions: tuple[Diagnostic, ...]
    _partials: Floats | None
    _edges: tuple[Edge, ...] = ()
    _flight: Flight | None = None
    _spread: Spread | None = None
    _description: Mapping[str, Any] | None = None
    """The result of `describe_forces`, kept when pickling drops `_flight`."""

    @property
    def epoch(self) -> Epoch:
        """The times as an `Epoch`."""
        return self.initial.epoch + self.seconds

    @property
    def time(self) -> Time:
        """The times as an astropy `Time`."""
        return self.epoch.to_astropy()

    @property
    def final(self) -> State:
        """The last state."""
        return State(self.initial.epoch + float(self.seconds[-1]), self.r[-1], self.v[-1])

    @property
    def reentry_time(self) -> Time | None:
        """The time of re-entry as an astropy `Time`, or None if the satellite stayed up."""
        return self.final.time if self.reentered else None

    @property
    def ephemeris(self) -> Ephemeris:
        """The states in order of time, with any covariances, to interpolate or to write.

        A new segment starts at each burn and at each end of a thrust, with the states on both sides of it. It carries
        the spacecraft's current mass, its Cd with the atmosphere's name, and the manoeuvres, so it starts the next run.
        """
        first, last = self.seconds.min(), self.seconds.max()
        edges = [edge for edge in self._edges if first <= edge.seconds <= last]
        before = {edge.seconds: edge.before for edge in reversed(edges)}
        after = {edge.seconds: edge.after for edge in edges}
        rows = np.hstack([self.r, self.v])[:, None]
        if self._spread is not None:
            rows = np.hstack([rows, self._checked_partials()])
        earlier, later = ([matrix[None, : rows.shape[1]] for matrix in side.values()] for side in (before, after))
        seconds, rows = np.append(list(before), self.seconds), np.concatenate([*earlier, rows])
        _, distinct = np.unique((self.initial.epoch + seconds).tai_ns, return_index=True)
        seconds, rows = np.append(seconds[distinct], list(after)), np.concatenate([rows[distinct], *later])
        order = np.argsort(seconds, kind="stable")
        seconds, rows = seconds[order], rows[order]
        end_index = 0 if self.seconds[-1] == first < 0 else -1
        end_epoch = self.initial.epoch + seconds[end_index]
        full_covariance = None
        if self._spread is not None:
            full_covariance = self._spread.compute_full_covariance(seconds[end_index], rows[end_index, 1:])
        return Ephemeris(
            self.initial.epoch + seconds,
            rows[:, 0, :3],
            rows[:, 0, 3:],
            covariance=None if self._spread is None else self._spread.at(seconds, rows[:, 1:]),
            breaks=self.initial.epoch + np.array(sorted(after)),
            assumptions=self.assumptions,
            **(self._description or describe_forces(self.forces, end_epoch, full_covariance)),
        )

    @property
    def forces(self) -> list[Force]:
        """The forces of the run, which also continue it. A pickled arc has none if one of them cannot be pickled."""
        return [] if self._flight is None else list(self._flight.force.forces)

    @property
    def stm(self) -> Floats:
        """The state transition matrix (6, 6) at the last time: [i, j] is d final[i] / d initial[j], in m and m/s."""
        return self._checked_partials()[-1, :6].T

    @property
    def d_cd(self) -> Floats:
        """The last state's derivative (6,) in the drag coefficient, in m and m/s."""
        return parameter_partial(self.parameter_history, "cd")[-1]

    @property
    def stm_history(self) -> Floats:
        """The state transition matrix at every time: shape (n, 6, 6)."""
        return self._checked_partials()[:, :6].swapaxes(1, 2)

    @property
    def parameter_history(self) -> Mapping[str, Floats]:
        """The state's derivative (n, 6) at every time in each of `parameters`, by name."""
        partials = self._checked_partials()
        return {name: partials[:, 6 + k] for k, name in enumerate(self.parameters)}

    @cached_property
    def covariance(self) -> Floats | None:
        """The state's covariance (n, 6, 6) at every time, in the GCRF, m and m/s; None if the run was given none."""
        return None if self._spread is None else self._spread.at(self.seconds, self._checked_partials())

    @property
    def sigma_m(self) -> Floats:
        """The position's radial, along-track and cross-track standard deviations (n, 3), in metres."""
        if self.covariance is None:
            raise InputError("this arc has no covariance: call propagate with covariance=")
        axes = orbit_axes(self.r, self.v)
        return np.sqrt(np.einsum("nai,nij,naj->na", axes, self.covariance[:, :3, :3], axes).clip(0.0))

    def altitude_lost(self, drag: Force) -> float:
        """How far a force lowered the semi-major axis from the arc's earliest state to its latest.

        It is the integral of -2 a^2 (f . v) / GM, and so is free of the swings of several kilometres that gravity gives
        the osculating elements. The orbit is flown again to sum it on the integrator's own nodes, so the spacing of
        the arc's states plays no part.

        Parameters
        ----------
        drag : Force
            The `Drag` that the arc was flown with, or any other of its forces.

        Returns
        -------
        float
            In metres.
        """
        if not isinstance(drag, Force):
            raise InputError(f"altitude_lost takes the Drag that the arc was flown with, not {drag!r:.80}")
        if self._flight is None:
            raise InputError("this arc was stored without its forces, so altitude_lost needs a new run of propagate")
        earliest, latest = (
            alone(self._flight.flying(self.initial, np.array([0.0, end]), False, gauged=drag))[2][0].raised
            for end in (self.seconds.min(), self.seconds.max())
        )
        return earliest - latest

    def _checked_partials(self) -> Floats:
        if self._partials is None:
            raise InputError("this arc has no partials: call propagate with stm=True")
        return self._partials

    def __getstate__(self) -> dict[str, Any]:
        """Replace the forces by their description if one of them, such as a lambda, cannot be pickled."""
        try:
            pickle.dumps(self._flight)
        except pickle.PicklingError, AttributeError, TypeError:
            ephemeris = self.ephemeris
            description = {"spacecraft": ephemeris.spacecraft, "planned_burns": ephemeris.planned_burns}
            return vars(self) | {"_flight": None, "_description": description}
        return vars(self)

    def __len__(self) -> int:
        return len(self.seconds)

    def __repr__(self) -> str:
        ending = "re-entry at " if self.reentered else ""
        return f"Arc({len(self.seconds)} states from {self.initial.epoch.iso(3)} to {ending}{self.final.epoch.iso(3)})"
