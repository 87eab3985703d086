"""Several forces as one."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from dragmodel.earth import motion
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces.custom import CustomForce
from dragmodel.forces.duplicates import resolve_duplicates
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force, unwrap_force
from dragmodel.forces.manoeuvres import Burn, Manoeuvre
from dragmodel.forces.schedule import in_order, lightened, mass_disagreements
from dragmodel.forces.total_kernel import summed
from dragmodel.numerics.routine import Bound
from dragmodel.units import Floats

REENTRY_ALT_KM = 100.0
"""Where a run stops by default, unless the forces end higher."""


class Total(Force):
    """The sum. A parameter name that two forces share gets a number from its second use on: cd, cd_2.

    The surface forces act on the mass that the manoeuvres leave. If the manoeuvres are too many for all of them to have
    partials, none has. The routine holds no impulse: whoever integrates it must make the `burns`, or refuse them.
    """

    def __init__(self, forces: Force | Iterable[Force]) -> None:
        self.forces = as_forces(forces)
        self.manoeuvres = in_order(self.forces)
        self.burns = tuple(one for one in self.manoeuvres if isinstance(one, Burn))
        crowded = sum(len(force.parameters) for force in self.forces) > motion.MOST_PARAMETERS
        self._names = [() if crowded and isinstance(force, Manoeuvre) else force.parameters for force in self.forces]
        names = [name for own in self._names for name in own]
        self.parameters = tuple(
            f"{name}_{names[: k + 1].count(name)}" if name in names[:k] else name for k, name in enumerate(names)
        )
        self.switch_count = sum(force.switch_count for force in self.forces)
        self.lowest_height = max((force.lowest_height for force in self.forces), default=0.0)
        self.gravity = next((force for force in self.forces if isinstance(force, Gravity)), None)
        if len(names) > motion.MOST_PARAMETERS or self.switch_count > motion.MOST_SWITCHES:
            raise InputError(
                f"the forces have {len(names)} parameters and {self.switch_count} switching conditions; "
                f"the limits are {motion.MOST_PARAMETERS} and {motion.MOST_SWITCHES}"
            )

    @property
    def reentry_alt_km(self) -> float:
        """Where a run under these forces stops by default."""
        return max(REENTRY_ALT_KM, self.lowest_height / 1e3)

    def required_gravity(self) -> Gravity:
        if self.gravity is None:
            raise InputError("forces holds no Gravity; add one, such as Gravity(70), or Gravity(0) for a point mass")
        return self.gravity

    @cached_property
    def j2_r2(self) -> float:
        """J2 times the square of the field's radius, m^2."""
        return 0.0 if self.gravity is None else self.gravity.zonal(2) * self.gravity.radius**2

    @cached_property
    def custom_forces(self) -> tuple[CustomForce, ...]:
        """The members that call a user's function, without their wrappers."""
        return tuple(force for force in map(unwrap_force, self.forces) if isinstance(force, CustomForce))

    def parameters_of(self, force: Force) -> slice:
        """Where a member's parameters lie among `parameters`."""
        position = self.forces.index(force)
        first = sum(map(len, self._names[:position]))
        return slice(first, first + len(self._names[position]))

    def _routine(self) -> Bound:
        if len(self.forces) == 1:
            return self.forces[0].routine
        members = [
            (lightened(force, self.manoeuvres), len(names))
            for force, names in zip(self.forces, self._names, strict=True)
            if names or not isinstance(force, Burn)
        ]
        spans = [force.tai_span if isinstance(force, Manoeuvre) else (-np.inf, np.inf) for force, _ in members]
        return summed.bind(
            starts=[start for start, _ in spans],
            ends=[end for _, end in spans],
            count=len(members),
            forces=[force.routine for force, _ in members],
            switch_counts=[force.switch_count for force, _ in members],
            parameter_counts=[count for _, count in members],
        )

    def break_times(self, first_tai: float, last_tai: float) -> Floats:
        steps = (force.break_times(first_tai, last_tai) for force in self._acting(first_tai, last_tai))
        return np.unique(np.concatenate([[], *steps]))

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        acting = self._acting(first_tai, last_tai)
        return [note for force in acting for note in force.assumptions_between(first_tai, last_tai)] + self._mass_notes

    def _acting(self, first_tai: float, last_tai: float) -> Iterable[Force]:
        """The forces, less the manoeuvres outside a span, which over years may be thousands."""
        if not self.manoeuvres:
            return self.forces
        lasting, (starts, ends) = self._lasting_and_spans
        return [
            *lasting,
            *(self.manoeuvres[k] for k in np.flatnonzero((starts <= last_tai) & (ends >= first_tai)).tolist()),
        ]

    @cached_property
    def _lasting_and_spans(self) -> tuple[list[Force], Floats]:
        lasting = [force for force in self.forces if not isinstance(force, Manoeuvre)]
        return lasting, np.array([one.tai_span for one in self.manoeuvres]).T.copy()

    @cached_property
    def _mass_notes(self) -> list[Diagnostic]:
        return mass_disagreements(self.forces, self.manoeuvres)

    def __repr__(self) -> str:
        return repr(list(self.forces))


def total_of(forces: Force | Iterable[Force]) -> Total:
    """`Total(forces)`. The same forces give the same object again, with its routine and its tables ready."""
    members = tuple(forces) if isinstance(forces, list | tuple) else as_forces(forces)
    try:
        return _recent_total(members)
    except TypeError:  # something that cannot be hashed is no force
        return Total(members)


_recent_total = lru_cache(maxsize=4)(Total)


def as_forces(forces: Force | Iterable[Force]) -> tuple[Force, ...]:
    members = tuple(forces) if isinstance(forces, Iterable) and not isinstance(forces, str) else (forces,)
    for member in members:
        if not isinstance(member, Force):
            raise InputError(f"{member!r:.80} is not a force such as Gravity(70), SunMoon() or Drag(atmosphere, body)")
    flat = [force for member in members for force in (member.forces if isinstance(member, Total) else [member])]
    return resolve_duplicates(flat)
