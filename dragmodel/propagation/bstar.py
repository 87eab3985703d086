"""The ballistic coefficient that an element set's BSTAR implies in a given atmosphere.

BSTAR is a ballistic coefficient only in SGP4's own static atmosphere, whose density can be ten times off the real one.
So the coefficient is chosen to reproduce SGP4's decay rate instead.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dragmodel.atmosphere import Atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.state import GM
from dragmodel.errors import Diagnostic, RangeError
from dragmodel.forces.interface import quiet_acceleration
from dragmodel.formats.element_set import ElementSet
from dragmodel.spacecraft import Body, Cannonball
from dragmodel.units import DAY

BSTAR_DAYS = 3.0
"""About the span of tracking that a low orbit's BSTAR reflects."""
DEFAULT_AREA_TO_MASS = 0.01
"""m^2/kg, assumed where BSTAR gives no drag."""
_MIN_AREA_TO_MASS = 0.001
"""m^2/kg, that of a dense satellite. It is assumed for a negative BSTAR, which says that the orbit is not decaying."""
TYPICAL_COEFFICIENTS = (1e-3, 2.0)
"""The range of Cd A / m in m^2/kg, from a solid metal sphere to a piece of foil."""
DRAG_FREE_PERIGEE_KM = 2000.0
"""Above this perigee, element sets show no drag."""
_SAMPLE_COUNT, _LATTICE_STRIDE = 233, 144
"""Consecutive Fibonacci numbers, which give the most uniform lattice in anomaly and time."""


def derive_body(elements: ElementSet, atmosphere: Atmosphere) -> tuple[Body, Diagnostic]:
    """Return a 1 kg cannonball that decays in `atmosphere` as `elements` does under SGP4, and a diagnostic.

    The diagnostic's code is "bstar_body", or "assumed_area_to_mass" where BSTAR gives no drag.
    """
    if elements.perigee_km > DRAG_FREE_PERIGEE_KM:
        return _assume_body("the orbit is too high to show its drag")
    if elements.bstar < 0:
        return _assume_body("BSTAR is negative, as under thrust or with little drag", _MIN_AREA_TO_MASS)
    drag = Drag(atmosphere, Cannonball(1.0, DEFAULT_AREA_TO_MASS))
    try:
        factor = estimate_drag_factor(elements, lambda: compute_decay_rate(elements, drag))
    except RangeError:
        return _assume_body("BSTAR gives no drag")
    body = Cannonball(1.0, DEFAULT_AREA_TO_MASS * factor).replace(cd=drag.body.cd, cd_atmosphere=atmosphere.name)
    return body, describe_bstar_body(elements, body.cd * body.area_m2)


def describe_bstar_body(elements: ElementSet, cd_area_to_mass: float) -> Diagnostic:
    is_typical = TYPICAL_COEFFICIENTS[0] < cd_area_to_mass < TYPICAL_COEFFICIENTS[1]
    caveat = "which thrust or poor tracking can spoil" if is_typical else "and is so unusual that it is probably wrong"
    message = f"the ballistic coefficient comes only from BSTAR, {caveat}"
    return Diagnostic(
        "bstar_body", message, bstar=elements.bstar, cd_area_to_mass=cd_area_to_mass, is_typical=is_typical
    )


def describe_assumed_area(reason: str, area_to_mass: float = DEFAULT_AREA_TO_MASS) -> Diagnostic:
    message = f"{reason}, so {area_to_mass:g} m2/kg of area is assumed"
    return Diagnostic("assumed_area_to_mass", message, area_to_mass=area_to_mass)


def estimate_drag_factor(elements: ElementSet, compute_model_rate: Callable[[], float]) -> float:
    """Return SGP4's decay rate at the epoch over the model's, which `compute_model_rate` gives as -da/dt in m/s."""
    with_drag = elements.satrec()
    drag_free = replace(elements, bstar=0.0).satrec()
    if elements.bstar <= 0 or with_drag.sgp4_tsince(1.0)[0] or drag_free.sgp4_tsince(1.0)[0]:
        raise RangeError(
            f"BSTAR of {elements.label} is {elements.bstar:g}, which gives no decay (it may be under thrust): "
            "give its mass and area, or a history to calibrate on"
        )
    sgp4_rate = (drag_free.am - with_drag.am) * drag_free.radiusearthkm * 1e3 / 60
    model_rate = compute_model_rate()
    if not (model_rate > 0 and sgp4_rate > 0):
        raise RangeError(
            f"at a perigee of {elements.perigee_km:.0f} km, BSTAR of {elements.label} gives no ballistic coefficient: "
            "give its mass and area"
        )
    return float(sgp4_rate / model_rate)


def compute_decay_rate(elements: ElementSet, drag: Drag) -> float:
    """Return -da/dt = -2 a^2 (f . v) / GM in m/s, averaged over the drag-free orbit of the last `BSTAR_DAYS`.

    The samples are uniform in eccentric anomaly, so that they resolve the perigee of an eccentric orbit. The result
    is NaN if SGP4 has no state for one.
    """
    model = replace(elements, bstar=0.0).satrec()
    indices = np.arange(_SAMPLE_COUNT)
    anomaly = math.tau * (indices * _LATTICE_STRIDE % _SAMPLE_COUNT) / _SAMPLE_COUNT
    phase = (model.mo - anomaly + model.ecco * np.sin(anomaly)) / math.tau % 1
    period_days = math.tau / model.mdot / 1440
    revolutions = indices * max(1, round(BSTAR_DAYS / period_days)) // _SAMPLE_COUNT
    days = -(revolutions + phase) * period_days
    codes, r, v = model.sgp4_array(np.full(_SAMPLE_COUNT, model.jdsatepoch), model.jdsatepochF + days)
    if codes.any():
        return math.nan
    rotation = frame_rotation("TEME", elements.epoch)[0]
    r = 1e3 * r @ rotation
    v = 1e3 * v @ rotation
    power = np.sum(quiet_acceleration(drag, elements.epoch + days * DAY, r, v) * v, axis=1)
    mean_power = np.average(power, weights=1 - model.ecco * np.cos(anomaly))
    return float(-2 * elements.semi_major_axis**2 * mean_power / GM)


def _assume_body(reason: str, area_to_mass: float = DEFAULT_AREA_TO_MASS) -> tuple[Body, Diagnostic]:
    return Cannonball(1.0, area_to_mass), describe_assumed_area(reason, area_to_mass)
