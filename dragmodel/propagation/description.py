"""The spacecraft and the manoeuvres of a list of forces, as the plain values that an ephemeris and a file carry."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dragmodel.drag.force import Drag
from dragmodel.earth.spacecraft_data import PlannedBurn, Provenance, SpacecraftData
from dragmodel.earth.time import Epoch
from dragmodel.forces.interface import Force, Wrapper, body_of
from dragmodel.forces.manoeuvres import Burn, Manoeuvre, Thrust
from dragmodel.forces.radiation import RadiationPressure
from dragmodel.forces.schedule import in_order, mass_fraction_at
from dragmodel.units import Floats

CORRECTION_DIGEST_LENGTH = 16


def find_force[Match: Force](forces: Iterable[Force], cls: type[Match]) -> Match | None:
    """Return the first force of class `cls`, looking inside wrappers, or None."""
    for force in forces:
        while isinstance(force, Wrapper):
            force = force.force
        if isinstance(force, cls):
            return force
    return None


def describe_forces(forces: Sequence[Force], epoch: Epoch, covariance: Floats | None = None) -> dict[str, Any]:
    """Return the `spacecraft` and `planned_burns` arguments of the `Ephemeris` of a run that ends at `epoch`.

    `covariance` is that of the state at `epoch`, of Cd and optionally of the normalised density error.
    """
    manoeuvres = in_order(forces)
    drag = find_force(forces, Drag)
    radiation = find_force(forces, RadiationPressure)
    body = drag.body if drag else next(filter(None, map(body_of, forces)), None)
    burns = _describe_manoeuvres(manoeuvres, None if body is None else body.mass_kg)
    if body is None:
        return {"planned_burns": burns}

    provenance = Provenance(epoch)
    if drag is not None:
        correction = drag.atmosphere.correction
        provenance = Provenance(
            epoch,
            cd_atmosphere=body.cd_atmosphere or drag.atmosphere.name,
            cd_correction=correction.digest[:CORRECTION_DIGEST_LENGTH] if correction else None,
            assumed_cd=body.cd if body.cd_is_assumed else None,
            nominal_mass_kg=body.mass_kg if body.mass_is_nominal else None,
        )
    if drag is not None and body.cd and covariance is not None:
        cross = tuple(covariance[6:, :6].ravel().tolist())
        provenance = replace(provenance, cd_sigma=math.sqrt(covariance[6, 6]), drag_covariance=cross)

    mass_kg = body.mass_kg * mass_fraction_at(manoeuvres, epoch)
    lit_body = body if radiation is None else radiation.body
    if body.physical:
        provenance = replace(provenance, shape_area_m2=body.area_m2, cd_factor=body.cd, cr_factor=lit_body.cr)
        return {"spacecraft": SpacecraftData(mass_kg, provenance=provenance), "planned_burns": burns}
    has_cr = radiation is not None or not body.cr_is_assumed
    spacecraft = SpacecraftData(
        mass_kg,
        drag_area_m2=body.area_m2,
        cd=None if drag is None else body.cd,
        radiation_area_m2=lit_body.area_m2 if has_cr else None,
        cr=lit_body.cr if has_cr else None,
        provenance=provenance,
    )
    return {"spacecraft": spacecraft, "planned_burns": burns}


def _describe_manoeuvres(manoeuvres: Sequence[Manoeuvre], mass_kg: float | None) -> list[PlannedBurn]:
    """`mass_kg` is the mass before the first of them. Without it, only their delta-v is known."""
    burns = []
    for manoeuvre in manoeuvres:
        if isinstance(manoeuvre, Thrust):
            thrust_n = math.hypot(*manoeuvre.force_n)
            delta_v = manoeuvre.force_n * manoeuvre.total_delta_v / thrust_n if thrust_n else np.zeros(3)
        else:
            assert isinstance(manoeuvre, Burn)
            delta_v = manoeuvre.delta_v
        used_kg = (mass_kg or 0.0) * (1 - manoeuvre.mass_fraction)
        seconds = float(manoeuvre.end - manoeuvre.start)
        burns.append(PlannedBurn(manoeuvre.start, seconds, tuple(delta_v.tolist()), manoeuvre.frame, used_kg))
        mass_kg = mass_kg and mass_kg - used_kg
    return burns
