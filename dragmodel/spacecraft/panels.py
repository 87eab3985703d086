"""Bodies made of flat panels."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import InputError
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft import panels_kernel as kernel
from dragmodel.spacecraft.attitude import Attitude
from dragmodel.spacecraft.faces import Panel, Wing, checked_parts
from dragmodel.spacecraft.physical import LARGEST_SIZE, OrientedBody, Tumbled
from dragmodel.spacecraft.surface import AUTO, DIFFUSE, SPECULAR, WALL_TEMPERATURE
from dragmodel.units import Floats, Numeric, as_array, as_choice, as_positive

CUBESATS = {
    "1U": ((0.1, 0.1, 0.1135), 2.0),
    "1.5U": ((0.1, 0.1, 0.1702), 3.0),
    "2U": ((0.1, 0.1, 0.227), 4.0),
    "3U": ((0.1, 0.1, 0.3405), 6.0),
    "6U": ((0.2263, 0.1, 0.366), 12.0),
    "12U": ((0.2263, 0.2263, 0.366), 24.0),
}
"""The envelope in metres and the greatest mass in kilograms (CubeSat Design Specification, revision 14)."""

_MOST_EDGES = 12
"""With more directions than this each sunrise on a face is slight, and the integrator's own control deals with it."""
_DIRECTION = slice(kernel.DIRECTION, kernel.DIRECTION + 3)


class Panels(OrientedBody):
    """Any list of flat faces, with drag, lift and radiation pressure on each. None shades another.

    The flow is free-molecular, and the molecules leave diffusely (Sentman 1961). A face of area A and outward normal n
    that moves through the air at u feels ``F = -A (flux u + pressure n)``, summed over the air's species.

    Parameters
    ----------
    mass_kg : float
        The mass.
    panels : iterable of Panel or Wing
        The faces.
    attitude : Attitude or str
        Which way the body faces: "nadir", "velocity", "inertial", "tumbling" or an `Attitude`.
    accommodation : float or {"auto", "adsorption"}
        How far the molecules take the wall's temperature before they leave, from 0 to 1. With "adsorption" it follows
        the atomic oxygen on the surface (Walker, Mehta and Koller 2014). With "auto" it is the value that the
        atmosphere's densities assume, if there is one, and otherwise it is "adsorption".
    wall_temperature_k : float
        The temperature of the surface.
    cd, cr : float
        Factors on the computed drag and radiation pressure.

    Examples
    --------
    A sail of 5 m^2 has two sides. When it tumbles, its mean cross-section is half of its area.

    >>> sail = [dm.Panel(5.0, normal=(1, 0, 0)), dm.Panel(5.0, normal=(-1, 0, 0))]
    >>> dm.Panels(mass_kg=4, panels=sail, attitude="tumbling").area_m2
    2.5
    """

    def __init__(
        self,
        mass_kg: Numeric,
        panels: Iterable[Panel | Wing],
        attitude: Attitude | str = "nadir",
        *,
        accommodation: Numeric | str = AUTO,
        wall_temperature_k: Numeric = WALL_TEMPERATURE,
        cd: Numeric = 1.0,
        cr: Numeric = 1.0,
    ) -> None:
        super().__init__(mass_kg, accommodation, wall_temperature_k, cd, cr)
        self.panels = checked_parts(panels, "panels")
        if not self.panels:
            raise InputError("panels is empty: a body needs at least one Panel or Wing")
        self._faces = np.array([face for part in self.panels for face in part.faces()])
        self._orient(Attitude.of(attitude))

    def _tumbled(self) -> Tumbled:
        """Averaged over all orientations, a face is pushed as a sphere with the same surface area is."""
        areas = self._faces[:, kernel.AREA]
        return Tumbled.convex(float(areas.sum() / 4), float(np.average(self._faces[:, kernel.DIFFUSE], weights=areas)))

    def _projected_areas(self, directions: Floats) -> Floats:
        cosines = np.maximum(directions @ self._faces[:, _DIRECTION].T, 0.0)
        return np.where(self._faces[:, kernel.SIDE] == 0, cosines, 0.25) @ self._faces[:, kernel.AREA]

    def _oriented_drag(self, atmosphere: Atmosphere) -> Bound:
        return kernel.panels_drag.bind(**self._wall.gas_settings(atmosphere), **self._geometry(), cd=self.cd)

    def _oriented_radiation(self) -> Bound:
        return kernel.panels_radiation.bind(
            **self._geometry(), edges=self._edges, edge_count=len(self._edges), cr=self.cr
        )

    def _switch_count(self) -> int:
        return 1 if len(self._edges) else 0

    def _geometry(self) -> dict[str, Any]:
        faces, attitude = self._faces, self.attitude.routine()
        return {"attitude": attitude, "faces": faces, "count": len(faces), "per_mass": 1 / self.mass_kg}

    @cached_property
    def _edges(self) -> Floats:
        """The fixed faces' normals. Opposite faces count once, since the Sun rises on one as it sets on the other."""
        remaining = self._faces[self._faces[:, kernel.SIDE] == 0, _DIRECTION]
        edges: list[Floats] = []
        while len(remaining) and len(edges) < _MOST_EDGES:
            edges.append(remaining[0])
            remaining = remaining[np.abs(remaining @ remaining[0]) < 1 - 1e-10]
        return np.array([] if len(remaining) else edges)

    def __repr__(self) -> str:
        return self._described(f"{len(self.panels)} panels, {self.attitude!r}")


class Box(Panels):
    """A box of six panels, with any wings or other panels.

    Parameters
    ----------
    mass_kg : float
        The mass.
    size_m : array_like, shape (3,)
        The edges along the body's x, y and z.
    attitude : Attitude or str
        Which way the body faces: "nadir", "velocity", "inertial", "tumbling" or an `Attitude`.
    appendages : iterable of Panel or Wing
        More faces. They neither shade the box nor are shaded by it.
    specular, diffuse : float
        The shares of the light that the six faces mirror and scatter.
    **keywords
        The `accommodation`, `wall_temperature_k`, `cd` and `cr` of `Panels`.

    Examples
    --------
    >>> body = dm.Box(mass_kg=150, size_m=(1.2, 0.8, 0.8), attitude="nadir", appendages=[dm.Wing(area_m2=2.0)])
    >>> round(body.area_m2, 2)
    1.64
    """

    _cubesat_size: str | None = None
    """The key in `CUBESATS` of a preset, whose axes depend on its attitude."""

    def __init__(
        self,
        mass_kg: Numeric,
        size_m: Numeric,
        attitude: Attitude | str = "nadir",
        *,
        appendages: Iterable[Panel | Wing] = (),
        specular: Numeric = SPECULAR,
        diffuse: Numeric = DIFFUSE,
        **keywords: Any,
    ) -> None:
        edges = as_array(size_m, "m", "size_m")
        if edges.shape != (3,):
            raise InputError(f"size_m must be 3 lengths, along x, y and z, not {size_m!r:.80}")
        self.size_m = x, y, z = tuple(as_positive(edge, "m", "size_m", LARGEST_SIZE) for edge in edges)
        faces = [
            Panel(area, side * axis, specular, diffuse)
            for area, axis in zip((y * z, z * x, x * y), np.eye(3), strict=True)
            for side in (1, -1)
        ]
        super().__init__(mass_kg, [*faces, *checked_parts(appendages, "appendages")], attitude, **keywords)

    @classmethod
    def cubesat(
        cls, size: str, mass_kg: Numeric | None = None, attitude: Attitude | str = "tumbling", **keywords: Any
    ) -> Box:
        """The envelope of a standard CubeSat.

        The long axis is z, as in the standard. In the velocity attitude it is x, so that the small end leads.

        Parameters
        ----------
        size : {"1U", "1.5U", "2U", "3U", "6U", "12U"}
            The size.
        mass_kg : float, optional
            The mass. The default is the greatest that the standard allows, 2 kg a unit.
        attitude : Attitude or str
            Which way it faces.
        **keywords
            Any other keywords of `Box`.

        Examples
        --------
        >>> dm.Box.cubesat("3U", mass_kg=4).size_m
        (0.1, 0.1, 0.3405)
        """
        name = as_choice(size, CUBESATS, "cubesat")
        law = Attitude.of(attitude)
        body = cls(CUBESATS[name][1] if mass_kg is None else mass_kg, _get_cubesat_edges(name, law), law, **keywords)
        return body._replaced(_cubesat_size=name)

    def _arrange_axes(self, attitude: Attitude) -> Self:
        if self._cubesat_size is None:
            return self
        edges = _get_cubesat_edges(self._cubesat_size, attitude)
        face = self.panels[0]
        box = Box(self.mass_kg, edges, appendages=self.panels[6:], specular=face.specular, diffuse=face.diffuse)
        return self._replaced(size_m=box.size_m, panels=box.panels, _faces=box._faces)

    def __repr__(self) -> str:
        size = ", ".join(f"{edge:g}" for edge in self.size_m)
        extra = f", {len(self.panels) - 6} appendages" if len(self.panels) > 6 else ""
        return self._described(f"size_m=({size}){extra}, {self.attitude!r}")


def _get_cubesat_edges(name: str, attitude: Attitude) -> tuple[float, ...]:
    edges = CUBESATS[name][0]
    return edges[::-1] if attitude.law == "velocity" else edges
