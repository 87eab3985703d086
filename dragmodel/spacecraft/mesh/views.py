"""What each direction sees of a mesh. A facet is a thin wall with two sides, so its winding does not matter."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dragmodel.parallel import cores
from dragmodel.spacecraft.mesh.views_kernel import AREA, NEAR, VIEW_COLUMNS, Integers, sum_views
from dragmodel.units import Floats

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_FEWEST_PIXELS, _MOST_PIXELS = 64, 512
_PIXELS_ON_BODY = 8000
_MOST_THREADS = 8
_WORK_AT_A_TIME = 10**7
"""In facets and pixels. Ctrl-C is heard only between calls of the kernel."""


class Surface:
    """Triangles in metres and in the body's axes."""

    def __init__(self, vertices: Floats, facets: Integers) -> None:
        self.vertices, self.facets = np.ascontiguousarray(vertices), np.ascontiguousarray(facets)
        a, b, c = vertices[facets.T]
        doubled = np.cross(b - a, c - a)
        self.areas = np.linalg.norm(doubled, axis=1) / 2
        self.normals = doubled / np.maximum(2 * self.areas, 1e-300)[:, None]
        self.size = np.ptp(vertices, axis=0)
        self._spread = np.cov(vertices.T) + np.eye(3) * (1e-4 * self.size.max()) ** 2

    def views(self, directions: Floats, pixels: int) -> Floats:
        """(directions, 2, VIEW_COLUMNS): from each unit vector and from its opposite, in square images."""
        cameras = self._cameras(directions)
        stretches = np.abs(np.linalg.det(cameras))
        views = np.zeros((len(directions), 2, VIEW_COLUMNS))
        geometry = self.vertices, self.facets, self.normals, self.areas
        step = max(1, _WORK_AT_A_TIME // (len(self.facets) + pixels**2))

        def fill(first: int) -> None:
            part = slice(first, first + step)
            sum_views(*geometry, cameras[part], stretches[part], self._work(pixels), views[part])

        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
            list(pool.map(fill, range(0, len(directions), step)))
        return views

    def picture(self, camera: Floats, pixels: int) -> Integers:
        """The facet at each pixel, for a camera whose rows are the right, the up and the viewer."""
        work = _, _, seen, _, _ = self._work(pixels)
        geometry = self.vertices, self.facets, self.normals, self.areas
        sum_views(*geometry, np.array([camera]), np.ones(1), work, np.zeros((1, 2, VIEW_COLUMNS)))
        return seen[NEAR]

    def fitting_pixels(self) -> int:
        """An image's side that puts some thousands of pixels on the body, however little of its frame it fills."""
        directions = spiral(24)
        cameras = self._cameras(directions)
        frames = np.array([np.ptp(self.vertices @ camera[:2].T, axis=0).prod() for camera in cameras])
        covered = self.views(directions, _MOST_PIXELS)[:, NEAR, AREA] * np.abs(np.linalg.det(cameras))
        filled = max(covered.sum() / frames.sum(), 1e-9)
        return int(np.clip(math.sqrt(_PIXELS_ON_BODY / filled), _FEWEST_PIXELS, _MOST_PIXELS))

    def _cameras(self, directions: Floats) -> Floats:
        """Each image is squeezed until the body is about round, and turned so that no edge follows the pixels' rows."""
        across = np.cross(directions, np.eye(3)[np.argmin(np.abs(directions), axis=1)])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        plane = np.stack([across, np.cross(directions, across)], axis=1)
        rounded = np.linalg.solve(np.linalg.cholesky(plane @ self._spread @ plane.swapaxes(1, 2)), plane)
        cos, sin = math.cos(_GOLDEN_ANGLE), math.sin(_GOLDEN_ANGLE)
        return np.concatenate([np.array([[cos, sin], [-sin, cos]]) @ rounded, directions[:, None]], axis=1)

    def _work(self, pixels: int) -> tuple[Floats, Floats, Integers, Integers, Integers]:
        count, images = len(self.facets), (2, pixels, pixels)
        seen, covered, visible = (np.empty(shape, np.int64) for shape in (images, count, (2, count + 1)))
        return np.empty_like(self.vertices), np.empty(images), seen, covered, visible


def spiral(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere."""
    k = np.arange(count)
    z, turn = 1 - (2 * k + 1) / count, _GOLDEN_ANGLE * k
    return np.stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z], axis=1)
