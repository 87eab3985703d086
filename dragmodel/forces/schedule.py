"""The manoeuvres of a list of forces, taken together: their order, the mass that they leave, and those not flown."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from dragmodel.earth.spacecraft_data import SAME_TIME
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces import manoeuvre_kernel
from dragmodel.forces.interface import Force, Wrapper, body_of
from dragmodel.forces.manoeuvres import Burn, Manoeuvre, Thrust
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats

_MASS_SLACK = 0.005
"""A thrust's mass may differ by this fraction from what the earlier manoeuvres leave, and pass without a note."""
_MOST_NAMED = 3


def in_order(forces: Iterable[Force]) -> tuple[Manoeuvre, ...]:
    """The manoeuvres among the forces, by their starts. Two that use propellant at the same time are refused."""
    found = [force for force in forces if isinstance(force, Manoeuvre)]
    found.sort(key=lambda one: (int(one.start.tai_ns), int(one.end.tai_ns)))
    if len(set(found)) < len(found):
        twice = next(one for one in found if found.count(one) > 1)
        raise InputError(f"forces holds {twice!r} twice")
    for earlier, later in pairwise(one for one in found if one.mass_fraction < 1):
        if earlier.end - later.start > SAME_TIME:
            raise InputError(
                f"{later!r} overlaps {earlier!r}, and both use propellant: for the time that they share, "
                "give one Thrust with the sum of their forces"
            )
    return tuple(found)


def edges_between(
    manoeuvres: Sequence[Manoeuvre], origin: Epoch, first: float, last: float
) -> list[tuple[Manoeuvre, float]]:
    """Each start and end from `first` up to but not at `last`, in order. All are in seconds from `origin`."""
    starts, ends = _seconds(manoeuvres, origin)
    edges = list(zip(manoeuvres, starts.tolist(), strict=True))
    edges += [(one, end) for one, end in zip(manoeuvres, ends.tolist(), strict=True) if not isinstance(one, Burn)]
    return sorted((edge for edge in edges if first - SAME_TIME <= edge[1] < last - SAME_TIME), key=lambda edge: edge[1])


def left_out(manoeuvres: Sequence[Manoeuvre], origin: Epoch, first: float, last: float) -> list[Diagnostic]:
    """A note on the manoeuvres that a run from `first` to `last` seconds after `origin` does not meet."""
    if not manoeuvres:
        return []
    starts, ends = _seconds(manoeuvres, origin)
    over = np.where(ends > starts, ends <= first + SAME_TIME, ends < first - SAME_TIME)
    missed = [manoeuvres[k] for k in np.flatnonzero(over | (starts >= last - SAME_TIME)).tolist()]
    if not missed:
        return []
    names = [f"the {type(one).__name__.lower()} at {one.start.iso(3)}" for one in missed[:_MOST_NAMED]]
    more = f" and {len(missed) - _MOST_NAMED} more" if len(missed) > _MOST_NAMED else ""
    at_end = np.any((abs(starts - last) <= SAME_TIME) & (ends == starts))
    hint = " (a state at a burn's own time is the one before it)" if at_end else ""
    message = f"outside the run, and so not flown: {', '.join(names)}{more}{hint}"
    return [Diagnostic("manoeuvres_outside_run", message, count=len(missed), first_utc=missed[0].start.iso(3))]


class Lightened(Wrapper):
    """A surface force on a body that loses the propellant of these manoeuvres, which are in order."""

    def __init__(self, force: Force, manoeuvres: Sequence[Manoeuvre]) -> None:
        super().__init__(force)
        self.manoeuvres = tuple(manoeuvres)

    def _routine(self) -> Bound:
        boundaries, left, rate = [], [1.0], [0.0]
        for one in self.manoeuvres:
            before, after = left[-1], left[-1] * one.mass_fraction
            if isinstance(one, Thrust):
                boundaries.append(float(one.start.tai))
                left.append(before)
                rate.append((before - after) / one.duration)
            boundaries.append(float(one.end.tai))
            left.append(after)
            rate.append(0.0)
        return manoeuvre_kernel.lightened.bind(
            force=self.force.routine,
            parameters=len(self.parameters),
            count=len(boundaries),
            boundaries=boundaries,
            starts=[0.0, *boundaries],
            left=left,
            rate=rate,
        )

    def __repr__(self) -> str:
        return f"Lightened({self.force!r}, by {len(self.manoeuvres)} manoeuvres)"


def lightened(force: Force, manoeuvres: Sequence[Manoeuvre]) -> Force:
    """The force as it acts once the manoeuvres, which are in order, have used their propellant."""
    using = [] if body_of(force) is None else [one for one in manoeuvres if one.mass_fraction < 1]
    return Lightened(force, using) if using and not isinstance(force, Lightened) else force


def mass_fraction_at(manoeuvres: Sequence[Manoeuvre], time: Epoch) -> float:
    """The part of the mass that is left at a time."""
    left = 1.0
    for one in manoeuvres:
        if (elapsed := float(time - one.start)) > SAME_TIME:
            done = min(1.0, elapsed / one.duration) if isinstance(one, Thrust) else 1.0
            left *= 1 - done * (1 - one.mass_fraction)
    return left


def mass_disagreements(forces: Iterable[Force], manoeuvres: Sequence[Manoeuvre]) -> list[Diagnostic]:
    """A note on the first thrust whose mass is not the one that the body and the earlier manoeuvres give."""
    mass = next((body.mass_kg for body in map(body_of, forces) if body is not None), None)
    for one in manoeuvres:
        if isinstance(one, Thrust):
            mass = one.mass_kg if mass is None else mass
            if abs(one.mass_kg / mass - 1) > _MASS_SLACK:
                message = (
                    f"the thrust at {one.start.iso(0)} pushes mass_kg = {one.mass_kg:.6g}, although the other forces "
                    f"leave the spacecraft {mass:.6g} kg by then"
                )
                return [Diagnostic("thrust_mass_mismatch", message, thrust_mass_kg=one.mass_kg, mass_kg=mass)]
        mass = None if mass is None else mass * one.mass_fraction
    return []


def _seconds(manoeuvres: Sequence[Manoeuvre], origin: Epoch) -> Floats:
    """Two rows: the starts and the ends."""
    counts = np.array([(one.start.tai_ns, one.end.tai_ns) for one in manoeuvres], dtype=np.int64)
    return Epoch(counts.reshape(-1, 2).T) - origin
