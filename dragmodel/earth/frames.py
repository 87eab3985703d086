"""Rotations between the GCRF and the other frames that orbits come in."""

import erfa
import numpy as np

from dragmodel.earth.almanac import almanac_at
from dragmodel.earth.almanac_kernel import POLAR_MOTION, ROTATION, SPIN, UT1_MINUS_TAI
from dragmodel.earth.eop import orientation_assumptions
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.time import JD_OF_DAY_ZERO, TT_MINUS_TAI, Epoch
from dragmodel.errors import warn_of
from dragmodel.units import DAY, Floats, as_choice

FRAMES = ("GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD")
"""TOD and MOD are the true and the mean equator and equinox of date, by the IAU 2006/2000A theory."""
_OTHER_NAMES = {"GCRS": "GCRF", "ITRS": "ITRF", "J2000": "EME2000"}


def frame_named(frame: str) -> str:
    """One of `FRAMES`. astropy's names and J2000 will do too."""
    return _OTHER_NAMES.get(str(frame).upper()) or as_choice(frame, FRAMES, "frame")


def to_gcrf(frame: str, epoch: Epoch, r: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Positions and velocities in `frame`, turned into the GCRF."""
    rotation, spin = frame_rotation(frame, epoch)
    position = _apply(np.swapaxes(rotation, -1, -2), r)
    return position, _apply(np.swapaxes(rotation, -1, -2), v) + np.cross(spin, position)


def from_gcrf(frame: str, epoch: Epoch, r: Floats, v: Floats) -> tuple[Floats, Floats]:
    """GCRF positions and velocities, turned into `frame`."""
    rotation, spin = frame_rotation(frame, epoch)
    return _apply(rotation, r), _apply(rotation, v - np.cross(spin, r))


def frame_rotation(frame: str, epoch: Epoch) -> tuple[Floats, Floats]:
    """The matrices from the GCRF to `frame`, and its angular velocity in the GCRF; only the ITRF counts as turning."""
    frame = frame_named(frame)
    still = np.zeros((*epoch.shape, 3))
    tai = epoch.tai
    tt = (JD_OF_DAY_ZERO, (tai + TT_MINUS_TAI) / DAY)
    if frame in ("GCRF", "EME2000"):
        matrix = np.eye(3) if frame == "GCRF" else erfa.bp06(erfa.DJ00, 0.0)[0]
        return np.broadcast_to(matrix, (*epoch.shape, 3, 3)), still
    if frame in ("TOD", "MOD"):
        return (erfa.pnm06a if frame == "TOD" else erfa.pmat06)(*tt), still
    almanac = almanac_at(tai)
    to_itrf = almanac[..., ROTATION : ROTATION + 9].reshape(*epoch.shape, 3, 3)
    if frame == "ITRF":
        if tai.size:
            warn_of(orientation_assumptions(tai.min(), tai.max()))
        return to_itrf, almanac[..., SPIN : SPIN + 3]
    # TEME is defined through the ITRF (Vallado and others, AIAA 2006-6753). UT1 and polar motion cancel.
    sidereal_time = erfa.gmst82(JD_OF_DAY_ZERO, (tai + almanac[..., UT1_MINUS_TAI]) / DAY)
    polar_motion = erfa.pom00(almanac[..., POLAR_MOTION], almanac[..., POLAR_MOTION + 1], 0.0)
    return erfa.rz(-sidereal_time, np.swapaxes(polar_motion, -1, -2) @ to_itrf), still


def geodetic_height(epoch: Epoch, r: Floats) -> Floats:
    """The height in metres of GCRF positions."""
    to_itrf = almanac_at(epoch.tai)[..., ROTATION : ROTATION + 9].reshape(*epoch.shape, 3, 3)
    return itrf_to_geodetic(_apply(to_itrf, r))[2]


def orbit_axes(r: Floats, v: Floats) -> Floats:
    """Matrices whose rows are the radial, along-track and cross-track unit vectors."""
    radial, normal = (a / np.linalg.norm(a, axis=-1, keepdims=True) for a in (r, np.cross(r, v)))
    return np.stack([radial, np.cross(normal, radial), normal], axis=-2)


def perifocal_axes(node: float, inclination: float, perigee: float) -> Floats:
    """The matrix whose rows point to the perigee, a quarter of a turn on, and along the normal. Angles in radians."""
    return np.asarray(erfa.rz(perigee, erfa.rx(inclination, erfa.rz(node, np.eye(3)))))


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, vectors)
