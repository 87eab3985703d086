"""Finding a force that a list would apply twice."""

from collections import Counter
from collections.abc import Hashable, Sequence
from types import MethodType

from dragmodel.errors import Diagnostic, InputError, warn
from dragmodel.forces.custom import CustomForce
from dragmodel.forces.gravity import Gravity
from dragmodel.forces.interface import Force, unwrap_force
from dragmodel.forces.manoeuvres import Burn, Thrust
from dragmodel.forces.ocean_tides import OceanTides
from dragmodel.forces.radiation import EarthRadiation, RadiationPressure
from dragmodel.forces.relativity import Relativity
from dragmodel.forces.solid_tides import SolidTides
from dragmodel.forces.spans import EmpiricalAcceleration
from dragmodel.forces.sun_moon import SunMoon

_SINGLE_TYPES = (Gravity, SunMoon, RadiationPressure, SolidTides, Relativity)
"""Each models a whole physical effect, so a second instance repeats it whatever its settings."""
_REPLACEABLE_TYPES = (OceanTides, EarthRadiation)
"""`precise_forces` holds these, and a user who adds one to that list means to replace it."""
_ADVICE: dict[Hashable, str] = {
    "Gravity": "2 Gravity fields would each add the central attraction, so give one",
    "Drag": "give one Drag at most, on a body that has all of the surfaces",
}


def resolve_duplicates(forces: Sequence[Force]) -> tuple[Force, ...]:
    """Reject a force that is listed twice, and drop each replaceable force that a later one supersedes."""
    unwrapped = [unwrap_force(force) for force in forces]
    keys = [_get_effect_key(force) for force in unwrapped]
    if len(set(keys)) < len(keys):
        key = Counter(keys).most_common(1)[0][0]
        first, second, *_ = (index for index, other in enumerate(keys) if other == key)
        name = key if isinstance(key, str) else type(unwrapped[first]).__name__
        raise InputError(
            f"forces holds {name} twice, as {forces[first]!r:.160} and {forces[second]!r:.160}: "
            + _ADVICE.get(key, "it would be applied twice, so remove one")
        )
    superseded = []
    for cls in _REPLACEABLE_TYPES:
        for index in [index for index, force in enumerate(unwrapped) if isinstance(force, cls)][:-1]:
            message = f"{forces[index]!r} was left out, since a later {cls.__name__} in the list takes its place"
            warn(Diagnostic("force_replaced", message, force=cls.__name__))
            superseded.append(index)
    return tuple(force for index, force in enumerate(forces) if index not in superseded)


def _get_effect_key(force: Force) -> Hashable:
    """Return a key that two forces share only if the second repeats the first."""
    match force:
        case Burn():
            return Burn, force.tai_span, force.frame, *force.delta_v.tolist()
        case Thrust():
            return Thrust, force.tai_span, force.frame, *force.force_n.tolist()
        case CustomForce():
            # Each access to a method creates a new object, and another callable may be unhashable.
            function_key = force.function if isinstance(force.function, MethodType) else id(force.function)
            return CustomForce, function_key, int(force.epoch.tai_ns), force.values
        case EmpiricalAcceleration() if force.terms.any():
            return EmpiricalAcceleration, force.boundaries.tobytes(), force.terms.tobytes()
    if "cd" in force.parameters:  # `Drag` is in a higher layer, and no other force may use this name
        return "Drag"
    return next((cls.__name__ for cls in _SINGLE_TYPES if isinstance(force, cls)), id(force))
