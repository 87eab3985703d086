"""A mesh's tables: the force of the light and of the air, as smooth functions of direction.

The light's table holds the views themselves. Molecules come from every side, as a Maxwellian about the airspeed u. With
the speed ratio s = |u|/c, those that come from the direction d, at the angle arccos(mu) from u, bring

    momentum  rho c^2 K_4(s, mu),    mass  rho c K_3(s, mu),
    K_n(s, mu) = pi^(-3/2) integral from 0 to infinity of w^n exp(-(w^2 - 2 w s mu + s^2)) dw

to unit area in unit time and solid angle. They strike what is seen from d. So the arriving molecules' force is the
view's area times d, smoothed with K_4, and the recoil of those that leave is the view's summed normal, smoothed with
K_3. On a convex body this is Sentman's formula. On any other, it blurs each shadow as the thermal motion does.
"""

import contextlib
import hashlib
import io
import math
import time
import zipfile
from dataclasses import dataclass

import numpy as np

from dragmodel.errors import FileError
from dragmodel.numerics.blocks import block_at
from dragmodel.numerics.cache import cache_folder, source_digest
from dragmodel.numerics.compile import kernel
from dragmodel.numerics.lanes import plain
from dragmodel.numerics.vectors import add, scale, values, write
from dragmodel.spacecraft.mesh import charts
from dragmodel.spacecraft.mesh.kernel import MIDDLE_RATIO, POWERS
from dragmodel.spacecraft.mesh.views import Surface
from dragmodel.spacecraft.mesh.views_kernel import AREA, MIRRORED, NORMAL, VIEW_COLUMNS
from dragmodel.textio.writing import write_atomically
from dragmodel.units import DAY, Floats

LIGHT_CELLS, AIR_CELLS = 48, 32
"""Along a chart's side. The views are 1.2 degrees apart near the body's planes, and at most 3.2."""
_HIGHEST_RATIO = 20.0
"""The thermal spread is then about as narrow as the views can resolve. The polynomials carry on beyond it."""
_CHORD_STEPS = 1024
_UNUSED_FOR = 30 * DAY


@dataclass(frozen=True, eq=False)
class Tables:
    light: Floats
    air: Floats
    mean_area: float
    """Over all directions."""
    mean_cosine: float
    """Of the angle of incidence, over all directions and all that is seen from them."""
    mean_square_cosine: float


def tables_of(surface: Surface, pixels: int) -> Tables:
    """They take seconds to make, so they are kept beside the compiled kernels. A damaged copy is made again."""
    key = hashlib.sha256(surface.vertices.tobytes() + surface.facets.tobytes() + source_digest(__name__).encode())
    path = cache_folder() / f"mesh-{key.hexdigest()[:24]}.npz"
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        return _fitted(stored["views"], stored["smoothed"])
    directions = charts.nodes(LIGHT_CELLS)[0]
    views = surface.views(directions.reshape(-1, 3), pixels)
    views = views.reshape(*directions.shape[:-1], 2, VIEW_COLUMNS)
    smoothed, content = _smoothed(views), io.BytesIO()
    np.savez(content, views=views, smoothed=smoothed)
    with contextlib.suppress(OSError, FileError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content.getvalue())
        for other in path.parent.glob("mesh-*.npz"):
            if other.stat().st_atime < time.time() - _UNUSED_FOR:
                other.unlink()
    return _fitted(views, smoothed)


def _fitted(views: Floats, smoothed: Floats) -> Tables:
    directions, solid_angles = _whole_sphere(LIGHT_CELLS)
    flat = views.reshape(-1, VIEW_COLUMNS)
    area = solid_angles @ flat[:, AREA]
    cosine, square = (solid_angles @ np.sum(flat[:, k : k + 3] * directions, 1) / area for k in (NORMAL, MIRRORED))
    mean_area = float(area / (4 * math.pi))
    return Tables(charts.fitted(views), charts.fitted(smoothed), mean_area, float(cosine), float(square))


def _whole_sphere(cells: int) -> tuple[Floats, Floats]:
    """The nodes' directions and solid angles as lists, with each direction followed by its opposite."""
    directions, solid_angles = charts.nodes(cells)
    return np.stack([directions, -directions], axis=-2).reshape(-1, 3), np.repeat(solid_angles, 2)


def _smoothed(views: Floats) -> Floats:
    """The polynomials of `kernel.mesh_drag`, at the nodes of the air's table."""
    highest = (_HIGHEST_RATIO - MIDDLE_RATIO) / (_HIGHEST_RATIO + MIDDLE_RATIO)
    t = -1 + (highest + 1) * (1 - np.cos(np.linspace(0, math.pi, POWERS))) / 2
    s = MIDDLE_RATIO * (1 + t) / (1 - t)
    mass, momentum = _maxwellian(s, 1 - np.linspace(0, 2, _CHORD_STEPS + 1)[:, None] ** 2 / 2)
    (sources, solid_angles), targets = _whole_sphere(LIGHT_CELLS), _whole_sphere(AIR_CELLS)[0]
    flat = views.reshape(-1, VIEW_COLUMNS)
    arriving = _convolved(sources, solid_angles, flat[:, AREA, None] * sources, momentum, targets)
    leaving = _convolved(sources, solid_angles, flat[:, NORMAL : NORMAL + 3], mass, targets)
    leaving *= _mean_speed(s) / np.sqrt(s * s + 4 / math.pi)
    polynomials = np.concatenate([arriving, leaving], axis=1) @ np.linalg.inv(np.vander(t, increasing=True)).T
    return polynomials.reshape(3, AIR_CELLS + 1, AIR_CELLS + 1, 2, -1)


def _maxwellian(s: Floats, mu: Floats) -> tuple[Floats, Floats]:
    """K_3 and K_4, but for a constant factor, by integration by parts."""
    x = s * mu
    moments = [math.sqrt(math.pi) / 2 * np.vectorize(math.erfc)(-x)]
    moments.append(x * moments[0] + np.exp(-x * x) / 2)
    for n in (2, 3, 4):
        moments.append(x * moments[n - 1] + (n - 1) / 2 * moments[n - 2])
    across = np.maximum(np.exp(x * x - s * s), 1e-100)
    return across * np.maximum(moments[3], 1e-100), across * np.maximum(moments[4], 1e-100)


def _mean_speed(s: Floats) -> Floats:
    """Of the molecules as the body sees them, over their thermal speed: the integral of K_3 over the sphere."""
    s = np.maximum(s, 1e-9)
    return np.exp(-s * s) / math.sqrt(math.pi) + (s + 0.5 / s) * np.vectorize(math.erf)(s)


def _convolved(sources: Floats, solid_angles: Floats, vectors: Floats, spread: Floats, targets: Floats) -> Floats:
    """(targets, 3, POWERS): the mean of the vectors about each target, weighted by `spread`, a table in the chord."""
    means = np.empty((len(targets), 3, POWERS))
    _convolve(sources, solid_angles, vectors * solid_angles[:, None], np.vstack([spread, spread[-1]]), targets, means)
    return means


@kernel
def _convolve(
    sources: Floats, solid_angles: Floats, vectors: Floats, spread: Floats, targets: Floats, means: Floats
) -> None:
    """The lanes are the speed ratios."""
    by_chord = block_at(spread, 0)
    for n in range(len(targets)):
        x, y, z = targets[n, 0], targets[n, 1], targets[n, 2]
        total, weights = values((0.0, 0.0, 0.0)), plain(0.0)
        for k in range(len(sources)):
            mu = x * sources[k, 0] + y * sources[k, 1] + z * sources[k, 2]
            place = math.sqrt(abs(0.5 - 0.5 * mu)) * _CHORD_STEPS
            below = int(place)
            weight = by_chord[below] + (place - below) * (by_chord[below + 1] - by_chord[below])
            total = add(total, scale(weight, (vectors[k, 0], vectors[k, 1], vectors[k, 2])))
            weights += weight * solid_angles[k]
        write(block_at(means, 0) + 3 * n, scale(1.0 / weights, total))
