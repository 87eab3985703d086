"""A body from a CAD file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import Diagnostic, InputError, RangeError, warn_of
from dragmodel.numerics.routine import Bound
from dragmodel.spacecraft.attitude import Attitude
from dragmodel.spacecraft.faces import Panel, Wing, checked_parts
from dragmodel.spacecraft.mesh.kernel import mesh_drag, mesh_radiation
from dragmodel.spacecraft.mesh.reading import Triangles, read_triangles
from dragmodel.spacecraft.mesh.scale import UNITS, check_implied_metres
from dragmodel.spacecraft.mesh.tables import AIR_CELLS, LIGHT_CELLS, tables_of
from dragmodel.spacecraft.mesh.views import Surface
from dragmodel.spacecraft.mesh.views_kernel import AREA, NEAR
from dragmodel.spacecraft.panels import Panels
from dragmodel.spacecraft.physical import LARGEST_SIZE, OrientedBody, Tumbled
from dragmodel.spacecraft.surface import AUTO, DIFFUSE, SPECULAR, WALL_TEMPERATURE, checked_reflectivity
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import Floats, Numeric, as_choice

AXES = {
    sign + name: side * axis
    for name, axis in zip("xyz", np.eye(3), strict=True)
    for sign, side in (("+", 1), ("-", -1))
}
_FINER = 4
"""How many times as many pixels `projected_area` has along an image's side as the tables have."""


class Mesh(OrientedBody):
    """A body from an STL or OBJ file, whose parts shade one another from the air and from the light.

    The mesh is viewed once from 14,406 directions, which takes from one second to half a minute, and the forces are
    then smooth splines in the direction of the flow or the light. So their cost does not depend on the number of
    facets. The surface is that of `Panels`. A molecule or a ray that leaves it is not followed to a second strike.

    Reading a mesh needs the extra ``dragmodel[mesh]``.

    Parameters
    ----------
    mass_kg : float
        The mass.
    path : str or path
        An STL file, as text or binary, or an OBJ file, with at most a million facets. It may be compressed.
    attitude : Attitude or str
        Which way the body faces: "nadir", "velocity", "inertial", "tumbling" or an `Attitude`.
    unit : {"m", "cm", "mm", "in", "ft"}, optional
        The file's unit of length. Without it the file is taken to be in metres, and is rejected if that makes it
        over 150 m across, or implausibly light for its size and its shape.
    forward, down : {"+x", "-x", "+y", "-y", "+z", "-z"}
        The file's axes that become the body's x and z. In the nadir attitude they point forward and down.
    appendages : iterable of Panel or Wing
        Parts that are not in the file, such as an array that follows the Sun. They neither shade nor are shaded.
    specular, diffuse : float
        The shares of the light that the whole mesh mirrors and scatters.
    accommodation : float or {"auto", "adsorption"}
        The energy accommodation of the molecules, as for `Panels`.
    wall_temperature_k : float
        The temperature of the surface.
    cd, cr : float
        Factors on the computed drag and radiation pressure.

    Attributes
    ----------
    size_m : tuple of float
        The mesh's extent along the body's x, y and z.
    facet_count : int
        How many triangles it has.

    Warns
    -----
    DragModelWarning
        If the mesh is open or inside out. Every facet is a thin wall that can be struck on either side, so both work.
        If it has no `unit`, and is as light as a balloon in metres.

    Examples
    --------
    Two cubes, one behind the other, show the air a single face.

    >>> import trimesh
    >>> cube = trimesh.creation.box(extents=(1, 1, 1))
    >>> _ = (cube + cube.copy().apply_translation((2, 0, 0))).export("pair.stl")
    >>> body = dm.Mesh(mass_kg=200, path="pair.stl", attitude="nadir")
    >>> body.projected_area([[1, 0, 0], [0, 1, 0]]).round(2)
    array([1., 2.])
    """

    def __init__(
        self,
        mass_kg: Numeric,
        path: FilePath,
        attitude: Attitude | str = "nadir",
        *,
        unit: str | None = None,
        forward: str = "+x",
        down: str = "+z",
        appendages: Iterable[Panel | Wing] = (),
        specular: Numeric = SPECULAR,
        diffuse: Numeric = DIFFUSE,
        accommodation: Numeric | str = AUTO,
        wall_temperature_k: Numeric = WALL_TEMPERATURE,
        cd: Numeric = 1.0,
        cr: Numeric = 1.0,
    ) -> None:
        super().__init__(mass_kg, accommodation, wall_temperature_k, cd, cr)
        self._specular, self._diffuse = checked_reflectivity(specular, diffuse)
        self._parts, law = checked_parts(appendages, "appendages"), Attitude.of(attitude)
        to_body = UNITS["m" if unit is None else as_choice(unit, UNITS, "unit")] * _rotation(forward, down)
        triangles = read_triangles(path)
        self._surface = Surface(triangles.vertices @ to_body.T, triangles.facets)
        self.sources = ((triangles.name, triangles.sha256),)
        self._name = Path(triangles.name).name
        self.size_m = tuple(self._surface.size.tolist())
        self.facet_count = len(triangles.facets)
        self._notes = _open_notes(triangles)
        if unit is None:
            self._notes += check_implied_metres(triangles.name, self._surface, triangles.vertices, self.mass_kg)
        if (across := max(self.size_m)) > LARGEST_SIZE:
            raise RangeError(
                f'unit = "{unit}" makes {triangles.name} {across:.4g} m across, and the limit is {LARGEST_SIZE:g} m'
            )
        warn_of([*self._notes, *_winding_notes(triangles)])
        self._pixels = self._surface.fitting_pixels()
        self._tables = tables_of(self._surface, self._pixels)
        self._orient(law)

    def assumptions_between(self, first_tai: float, last_tai: float) -> list[Diagnostic]:
        return super().assumptions_between(first_tai, last_tai) + self._notes

    def _appendages(self) -> Panels | None:
        """As a body of their own, with factors of one."""
        if not self._parts:
            return None
        wall: dict[str, Any] = {"accommodation": self.accommodation, "wall_temperature_k": self.wall_temperature_k}
        return Panels(self.mass_kg, self._parts, self.attitude, **wall)

    def _projected_areas(self, directions: Floats) -> Floats:
        own, others = self._surface.views(directions, _FINER * self._pixels)[:, NEAR, AREA], self._appendages()
        return own if others is None else own + others._projected_areas(directions)

    def _tumbled(self) -> Tumbled:
        tables, others = self._tables, self._appendages()
        mirrored, scattered = 2 * tables.mean_square_cosine - 1, 2 / 3 * tables.mean_cosine
        own = Tumbled(tables.mean_area, tables.mean_cosine, 1 + mirrored * self._specular + scattered * self._diffuse)
        return own if others is None else own + others._tumbled()

    def _switch_count(self) -> int:
        others = self._appendages()
        return 0 if others is None else others.radiation_switches

    def _oriented_drag(self, atmosphere: Atmosphere) -> Bound:
        others = self._appendages()
        return mesh_drag.bind(
            **self._wall.gas_settings(atmosphere),
            attitude=self.attitude.routine(),
            appendages=None if others is None else others.drag_routine(atmosphere),
            table=self._tables.air,
            cells=AIR_CELLS,
            per_mass=1 / self.mass_kg,
            cd=self.cd,
        )

    def _oriented_radiation(self) -> Bound:
        others = self._appendages()
        return mesh_radiation.bind(
            attitude=self.attitude.routine(),
            appendages=None if others is None else others.radiation_routine(),
            table=self._tables.light,
            cells=LIGHT_CELLS,
            specular=self._specular,
            diffuse=self._diffuse,
            per_mass=1 / self.mass_kg,
            cr=self.cr,
        )

    def __repr__(self) -> str:
        size = ", ".join(f"{edge:.4g}" for edge in self.size_m)
        extra = f", {len(self._parts)} appendages" if self._parts else ""
        return self._described(f"{self._name!r}, {self.facet_count} facets, size_m=({size}){extra}, {self.attitude!r}")


def _rotation(forward: str, down: str) -> Floats:
    """From the file's axes to the body's."""
    x, z = (
        AXES[as_choice("+" + given if given in ("x", "y", "z") else given, AXES, name)]
        for name, given in (("forward", forward), ("down", down))
    )
    if x @ z:
        raise InputError(f"down = {down!r} and forward = {forward!r} must be at right angles: give both")
    return np.array([x, np.cross(z, x), z])


def _open_notes(triangles: Triangles) -> list[Diagnostic]:
    if not triangles.open_edges:
        return []
    message = (
        f"{triangles.name} is open, with {triangles.open_edges} edges that join no other facet: it was taken as thin "
        "walls, which air and light strike on both sides and can pass between"
    )
    return [Diagnostic("open_mesh", message, file=triangles.name, open_edge_count=triangles.open_edges)]


def _winding_notes(triangles: Triangles) -> list[Diagnostic]:
    message = f"{triangles.name} is inside out, wholly or in part: that was mended"
    return [Diagnostic("inverted_mesh", message, file=triangles.name)] if triangles.inside_out else []
