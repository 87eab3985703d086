"""Checking that a mesh with no stated unit is a plausible spacecraft in metres.

STL and OBJ files state no unit. A file in inches that is read in metres has 1,550 times the area and 61,000 times the
volume. Only a sail, which is flat, and a balloon, which is round, are that light for their size.
"""

import math

from dragmodel.errors import Diagnostic, InputError
from dragmodel.spacecraft.mesh.views import Surface
from dragmodel.units import Floats

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_MAX_SIZE_M = 150.0
"""The ISS is 109 m across."""
_MAX_COMPACT_M2_KG, _MAX_BALLOON_M2_KG, _MAX_SAIL_M2_KG = 1.0, 20.0, 100.0
"""Limits on the mean cross-section per mass. Echo 1 had 11 m^2/kg, and solar sails have flown with under 10."""
_MIN_DENSITY_KG_M3 = 0.05
"""Mass over the volume of the convex hull. Solid aluminium in inches gives 0.044."""
_MAX_SAIL_SPHERICITY, _MIN_BALLOON_SPHERICITY = 0.15, 0.9
"""Of the convex hull. A cube has 0.81, and a cylinder at most 0.87."""


def check_implied_metres(name: str, surface: Surface, vertices: Floats, mass_kg: float) -> list[Diagnostic]:
    """Reject a mesh whose size in metres is implausible for `mass_kg`. Return a diagnostic if it may be a balloon."""
    size_m = float(surface.size.max())
    area_to_mass = float(surface.areas.sum()) / 4 / mass_kg
    if size_m <= _MAX_SIZE_M and area_to_mass <= _MAX_COMPACT_M2_KG:
        return []
    volume_m3, sphericity = _measure_hull(vertices)
    description = f"in metres {name} would be {size_m:.4g} m across, with a mass of {mass_kg:g} kg"
    if size_m <= _MAX_SIZE_M and area_to_mass <= _MAX_SAIL_M2_KG:
        if mass_kg >= _MIN_DENSITY_KG_M3 * volume_m3 or sphericity < _MAX_SAIL_SPHERICITY:
            return []
        if sphericity > _MIN_BALLOON_SPHERICITY and area_to_mass <= _MAX_BALLOON_M2_KG:
            message = f'unit="m" is assumed: {description}, which suits only a balloon. Give unit to confirm it'
            return [Diagnostic("assumed_mesh_unit", message, file=name, unit="m", size_m=size_m, mass_kg=mass_kg)]
    sizes = ", ".join(f'{size_m * metres:.3g} m with unit="{unit}"' for unit, metres in UNITS.items() if unit != "m")
    raise InputError(f'unit is needed: {description}. It is {sizes}; give one of these, or unit="m" to confirm metres')


def _measure_hull(vertices: Floats) -> tuple[float, float]:
    """Return the convex hull's volume, and the area of a sphere of that volume over its own. Both are 0 if flat."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(vertices)
    except QhullError:
        return 0.0, 0.0
    return float(hull.volume), math.cbrt(36 * math.pi * hull.volume**2) / float(hull.area)
