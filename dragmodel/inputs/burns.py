"""The manoeuvres that an input plans, as forces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dragmodel.earth.spacecraft_data import PlannedBurn, split_burns
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.forces import Force
from dragmodel.forces.manoeuvres import planned

_FRAMES = ("RTN", "TNW", "GCRF")


class ResolvedBurns(NamedTuple):
    past: tuple[Force, ...]
    pending: tuple[Force, ...]
    diagnostics: list[Diagnostic]


def resolve_burns(plan: Sequence[PlannedBurn], start: Epoch, mass_kg: float | None) -> ResolvedBurns:
    """Build the manoeuvres before `start`, when the mass is `mass_kg`, and those from it on."""
    past, pending = split_burns(plan, start, mass_kg)
    diagnostics = []
    if past:
        message = f"the file's {_format_burns(past)} {'lies' if len(past) == 1 else 'lie'} before the start"
        diagnostics.append(Diagnostic("past_manoeuvres", message, count=len(past)))
    if pending:
        message = f"the file plans {'a ' * (len(pending) == 1)}{_format_burns(pending)}"
        diagnostics.append(Diagnostic("pending_manoeuvres", message, count=len(pending)))
    for burn in pending:
        if burn.frame not in _FRAMES:
            raise InputError(
                f"the manoeuvre planned for {burn.epoch.iso(0)} is in the frame {burn.frame}, which is not supported: "
                "give it in RTN, TNW or an inertial frame"
            )
    if frames := [burn.frame for burn in past if burn.frame not in _FRAMES]:
        message = f"the frame {frames[0]} is not supported, so a run back in time cannot undo its manoeuvres"
        diagnostics.append(Diagnostic("unsupported_manoeuvre_frame", message, frame=frames[0]))
    supported = [burn for burn in past if burn.frame in _FRAMES]
    initial_mass_kg = mass_kg and mass_kg + sum(burn.used_kg for burn in supported)
    return ResolvedBurns(_build_forces(supported, initial_mass_kg), _build_forces(pending, mass_kg), diagnostics)


def _build_forces(burns: Sequence[PlannedBurn], mass_kg: float | None) -> tuple[Force, ...]:
    """With no mass to take the propellant from, only the acceleration counts."""
    forces = []
    for burn in burns:
        used_kg = burn.used_kg if mass_kg else 0.0
        forces.append(planned(burn.epoch, burn.seconds, np.array(burn.delta_v), burn.frame, mass_kg or 1.0, used_kg))
        mass_kg = mass_kg and mass_kg - used_kg
    return tuple(forces)


def _format_burns(burns: Sequence[PlannedBurn]) -> str:
    total = sum(math.hypot(*burn.delta_v) for burn in burns)
    if len(burns) == 1:
        return f"manoeuvre of {total:.4g} m/s at {burns[0].epoch.iso(0)} UTC"
    return f"{len(burns)} manoeuvres of {total:.4g} m/s in all, from {burns[0].epoch.iso(0)} UTC"
