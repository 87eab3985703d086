"""An orbit held as segments, each integrated from a state of its own (multiple shooting).

No segment is much longer than a revolution, so each stays nearly linear in its variables however long the arc is.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dragmodel.drag import Drag
from dragmodel.earth.frames import orbit_axes
from dragmodel.earth.motion import MOST_PARAMETERS
from dragmodel.earth.state import State
from dragmodel.earth.time import Epoch
from dragmodel.errors import PropagationError
from dragmodel.estimation.solver.parameters import CD, COLUMNS, CR, EMPIRICAL, NAMES
from dragmodel.forces import EarthRadiation, Force, RadiationPressure
from dragmodel.forces.manoeuvres import Manoeuvre
from dragmodel.forces.spans import EMPIRICAL_TERMS, EmpiricalAcceleration, Scaled
from dragmodel.forces.total import Total
from dragmodel.propagation.integrator import run
from dragmodel.units import Floats

Light = RadiationPressure | EarthRadiation

_LOWEST_HEIGHT = 75e3
"""m. No orbit comes back from here, and a trial one with too much drag would take long to drift to the ground."""


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The forces of a fit, with those whose parameters it estimates set apart."""

    drag: Drag
    radiation: tuple[Light, ...]
    """Every force that is linear in the body's Cr. One factor scales them all."""
    others: tuple[Force, ...]
    tolerance_m: float
    empirical: bool = False

    @property
    def nominal(self) -> Floats:
        """The parameters as the user gave them."""
        values = np.zeros(len(NAMES))
        values[CD], values[CR] = self.drag.body.cd, self.radiation[0].body.cr if self.radiation else 0.0
        return values

    @property
    def has_room_for_empirical(self) -> bool:
        """Whether the integrator's limit on parameters allows the empirical terms beside those of the forces."""
        forces = (self.drag, *self.radiation, *self.others)
        count = sum(len(force.parameters) for force in forces if not isinstance(force, Manoeuvre))
        return count + len(EMPIRICAL_TERMS) <= MOST_PARAMETERS

    def by_variable(self, results: Floats) -> Floats:
        """(n, 6, COLUMNS): the partials in a segment's variables, from the integrator's results under `forces`."""
        partials, first_cr = results[:, 1:].swapaxes(1, 2), 6 + CR
        derivatives = np.zeros((len(results), 6, COLUMNS))
        derivatives[..., :first_cr] = partials[..., :first_cr]
        for k, force in enumerate(self.radiation):
            derivatives[..., first_cr] += partials[..., first_cr + k] * (force.body.cr / self.radiation[0].body.cr)
        if self.empirical:
            terms = derivatives[..., 6:][..., EMPIRICAL]
            terms[:] = partials[..., first_cr + len(self.radiation) :][..., : terms.shape[-1]]
        return derivatives

    def forces(self, parameters: Floats, boundaries: Epoch) -> list[Force]:
        """With a row of parameters for each span."""
        forces: list[Force] = [Scaled(self.drag, parameters[:, CD] / self.drag.body.cd, boundaries)]
        forces += [Scaled(force, parameters[:, CR] / self.nominal[CR], boundaries) for force in self.radiation]
        if self.empirical:
            constant, cosine, sine = np.hsplit(parameters[:, EMPIRICAL], 3)
            forces.append(EmpiricalAcceleration(constant, cosine, sine, boundaries))
        return [*forces, *self.others]


@dataclass(frozen=True, eq=False)
class Orbit:
    dynamics: Dynamics
    origin: Epoch
    nodes: Floats
    """(segments + 1,): the ends of the segments, in seconds from the origin."""
    variables: Floats
    """(segments, COLUMNS): each segment's first state and its parameters."""

    @classmethod
    def from_states(cls, dynamics: Dynamics, origin: Epoch, nodes: Floats, states: Floats, parameters: Floats) -> Orbit:
        """With a first state for each segment, and the same parameters in all."""
        return cls(dynamics, origin, nodes, np.hstack([states, np.tile(parameters, (len(states), 1))]))

    @classmethod
    def through(cls, dynamics: Dynamics, origin: Epoch, state: State, parameters: Floats) -> Orbit:
        """One segment from `origin`, on the orbit of a state at any time."""
        own = cls.from_states(dynamics, state.epoch, np.zeros(2), np.append(state.r, state.v)[None], parameters)
        first = own.integrate(0, np.atleast_1d(origin - state.epoch), partials=False)[0]
        return cls.from_states(dynamics, origin, np.zeros(2), first, parameters)

    @cached_property
    def force(self) -> Total:
        return Total(self.dynamics.forces(self.variables[:, 6:], self.origin + self.nodes[1:-1]))

    def segment_of(self, seconds: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.nodes[1:-1], seconds, side="right")

    def shares(self, seconds: Floats) -> list[slice]:
        """The part of the sorted times that falls in each segment. Later times go to the last."""
        ends = [0, *np.searchsorted(seconds, self.nodes[1:-1]).tolist(), len(seconds)]
        return list(map(slice, ends, ends[1:], strict=False))

    def integrate(self, segment: int, seconds: Floats, partials: bool = True) -> tuple[Floats, Floats]:
        """States (n, 6) at sorted times, and their derivatives (n, 6, COLUMNS) in the segment's variables."""
        first = self.variables[segment]
        start = State(self.origin + self.nodes[segment], first[:3], first[3:6])
        offsets, floor = seconds - self.nodes[segment], max(self.force.lowest_height, _LOWEST_HEIGHT)
        leg = run(start, offsets, self.force, partials, self.dynamics.tolerance_m, floor)
        if leg.reentered:
            raise PropagationError(f"the trial orbit comes down at {(start.epoch + leg.end).iso(0)}")
        return leg.results[:, 0], self.dynamics.by_variable(leg.results) if partials else np.empty((len(seconds), 6, 0))

    def at(self, seconds: Floats, partials: bool = True) -> tuple[Floats, Floats]:
        """As `integrate`, with each time taken from its own segment."""
        shares = [(k, share) for k, share in enumerate(self.shares(seconds)) if share.stop > share.start]
        states, derivatives = zip(*(self.integrate(k, seconds[share], partials) for k, share in shares), strict=True)
        return np.concatenate(states), np.concatenate(derivatives)

    def with_covariances(self, seconds: Floats, mixing: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """States at sorted times and their covariances, from those of each segment's unknowns (see `Prior.mixing`).

        Any further variables in `covariances` follow the state in the result.
        """
        states, derivatives = self.at(seconds)
        spreads = (derivatives[share] @ mixing for share in self.shares(seconds))
        return states, np.concatenate([map_covariance(s, p) for s, p in zip(spreads, covariances, strict=True)])

    def with_nodes(self, nodes: Floats) -> Orbit:
        """The same orbit cut into other segments. Past its end it goes on with its last parameters."""
        variables = self.variables[self.segment_of(nodes[:-1])]
        variables[:, :6] = self.at(nodes[:-1], partials=False)[0]
        return replace(self, nodes=nodes, variables=variables)

    def corrected(self, corrections: Floats) -> Orbit:
        """A correction along the track is made as a turn in the orbit's plane, which keeps a large one on the orbit."""
        states = self.variables[:, :6].reshape(-1, 2, 3)
        _, along, normal = orbit_axes(states[:, 0], states[:, 1]).swapaxes(0, 1)[:, :, None]
        angle = (along * corrections[:, None, :3]).sum(axis=2, keepdims=True) / np.linalg.norm(
            states[:, :1], axis=2, keepdims=True
        )
        unturned = states + corrections[:, :6].reshape(-1, 2, 3) - angle * np.cross(normal, states)
        sideways = np.cross(normal, unturned)
        turned = unturned + np.sin(angle) * sideways + (1 - np.cos(angle)) * np.cross(normal, sideways)
        return replace(self, variables=np.hstack([turned.reshape(-1, 6), (self.variables + corrections)[:, 6:]]))


def map_covariance(partials: Floats, covariance: Floats) -> Floats:
    """Map the first m variables of `covariance` by each of `partials` (n, k, m), and keep the rest as they are."""
    count, rows, columns = partials.shape
    extra = len(covariance) - columns
    full = np.zeros((count, rows + extra, columns + extra))
    full[:, :rows, :columns] = partials
    full[:, rows:, columns:] = np.eye(extra)
    return full @ covariance @ full.swapaxes(1, 2)


def append_correlated(covariances: Floats, correlations: Floats) -> Floats:
    """Extend `covariances` (n, m, m) by a variable of unit variance, whose covariances are `correlations` (n, m)."""
    extended = np.pad(covariances, ((0, 0), (0, 1), (0, 1)), constant_values=1.0)
    extended[:, -1, :-1] = correlations
    extended[:, :-1, -1] = correlations
    return extended


def fill_missing_states(dynamics: Dynamics, epoch: Epoch, states: Floats, parameters: Floats) -> Floats:
    """Return `states` (n, 6) with each row of NaN propagated from its neighbour. At least one row must be known."""
    states = states.copy()
    is_known = np.isfinite(states[:, 0])
    known = np.flatnonzero(is_known)
    for k in sorted(np.flatnonzero(~is_known), key=lambda k: np.abs(known - k).min()):
        near = k - 1 if k and np.isfinite(states[k - 1, 0]) else k + 1
        start = State(epoch[near], states[near, :3], states[near, 3:])
        states[k] = Orbit.through(dynamics, epoch[k], start, parameters).variables[0, :6]
    return states
