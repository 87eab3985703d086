"""Covariances as files give them: triangles of numbers, in an Earth frame or in the orbit's own axes."""

from collections.abc import Iterable

import numpy as np

from dragmodel.earth.calendar import Integers
from dragmodel.earth.ephemeris import PARTIAL_COVARIANCE, Ephemeris
from dragmodel.earth.frames import orbit_axes, to_gcrf
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic
from dragmodel.formats.labels import frame_named, squashed
from dragmodel.formats.reading import Reading
from dragmodel.units import Floats

LOWER_TRIANGLE = np.tril_indices(6)
TRIANGLE_SIZE = 21
FRAMES_OF_DATE = ("TOD", "MOD", "TEME")
ORBIT_FRAMES = {
    **dict.fromkeys(["RTN", "RSW", "RIC", "QSW", "UVW", "RTNINERTIAL", "RSWINERTIAL"], "RTN"),
    **dict.fromkeys(["TNW", "TNWINERTIAL"], "TNW"),
}


def with_covariance(
    reading: Reading, arc: Ephemeris, labels: Iterable[str], triangles: Floats, frozen_at: Epoch | None = None
) -> Ephemeris:
    """The states with a covariance each, from lower triangles in SI, in the frames that `labels` name.

    A frame of date is that of `frozen_at`, if there is one.
    """
    matrices = np.zeros((len(arc), 6, 6))
    rows, columns = LOWER_TRIANGLE
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    if (np.diagonal(matrices, axis1=1, axis2=2) < 0).any():
        reading.note(Diagnostic("negative_variance", "the covariance has a negative variance and was left out"))
        return arc
    frames = np.array([squashed(label[:40]) for label in labels])
    for label in np.unique(frames).tolist():
        chosen = frames == label
        to_ours = _to_gcrf_matrices(label, arc[chosen], frozen_at)
        if to_ours is None:
            message = f"the covariance could not be turned from the frame {label} and was left out"
            reading.note(Diagnostic("unsupported_covariance_frame", message, frame=label))
            return arc
        matrices[chosen] = to_ours @ matrices[chosen] @ np.swapaxes(to_ours, 1, 2)
    return arc.replace(covariance=matrices)


def rows_for(reading: Reading, arc: Ephemeris, times: Epoch, needed: Epoch | None = None) -> Integers | None:
    """For each state, its row among the covariances at `times`; None, with a note, if a `needed` state has none.

    By default all are needed. One that is not takes the next row.
    """
    covered, _, rows = np.intersect1d(arc.epoch.tai_ns, times.tai_ns, return_indices=True)
    if not len(covered) or not np.isin((needed or arc.epoch).tai_ns, covered).all():
        reading.note(PARTIAL_COVARIANCE)
        return None
    return rows[np.minimum(np.searchsorted(covered, arc.epoch.tai_ns), len(rows) - 1)]


def state_jacobians(frame: str, epoch: Epoch) -> Floats:
    """The 6 x 6 matrices that take states in `frame` to the GCRF. Polar motion is nothing to a covariance."""
    basis, frame = np.eye(6), "ITRF" if frame == "PEF" else frame
    return np.swapaxes(np.concatenate(to_gcrf(frame, epoch[:, None], basis[:, :3], basis[:, 3:]), axis=2), 1, 2)


def _to_gcrf_matrices(label: str, arc: Ephemeris, frozen_at: Epoch | None) -> Floats | None:
    if frame := frame_named(label):
        return state_jacobians(frame, frozen_at[None] if frozen_at and frame in FRAMES_OF_DATE else arc.epoch)
    if arc.v is None or label not in ORBIT_FRAMES or not np.cross(arc.r, arc.v).any(axis=1).all():
        return None
    # Both kinds are taken as frozen at the epoch. T, N and W are the velocity, the inward normal and the pole.
    axes = orbit_axes(arc.r, arc.v) if ORBIT_FRAMES[label] == "RTN" else orbit_axes(arc.v, -arc.r)
    matrices = np.zeros((len(arc), 6, 6))
    matrices[:, :3, :3] = matrices[:, 3:, 3:] = np.swapaxes(axes, 1, 2)
    return matrices
