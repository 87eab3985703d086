"""The geodetic spheres, whose reflectors lie a known distance in front of their centre of mass."""

from dragmodel.errors import Diagnostic
from dragmodel.tracking.data import Tracking

_STANDARD_OFFSETS = {
    "1975-010A": 0.075,  # Starlette
    "1976-039A": 0.251,  # LAGEOS 1
    "1986-061A": 1.010,  # Ajisai
    "1989-001C": 0.576,  # Etalon 1
    "1989-039C": 0.576,  # Etalon 2
    "1992-070B": 0.251,  # LAGEOS 2
    "1993-061B": 0.075,  # Stella
    "2012-006A": 0.133,  # LARES
}
"""Metres: the ILRS's standard values. The true offset varies with a station's detector, by up to 5 cm on Ajisai."""


def centre_of_mass_offset(tracking: Tracking) -> tuple[float, Diagnostic]:
    """What to add to laser ranges when the user gives nothing, and a note that says so."""
    option = "com_offset_m= (--com-offset-m)"
    if offset := _STANDARD_OFFSETS.get(tracking.object_id, 0.0):
        message = f"the centre-of-mass offset is the standard {offset:g} m of {tracking.name}; {option} sets it"
    else:
        message = f"the reflector is taken to be at the centre of mass; {option} sets its offset"
    return offset, Diagnostic("assumed_com_offset", message, com_offset_m=offset)
