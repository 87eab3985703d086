"""Meshes with no stated unit (cases 07 and 85), and OBJ faces with many vertices (case 15)."""

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.spacecraft.mesh.reading import read_triangles

trimesh = pytest.importorskip("trimesh")
pytestmark = pytest.mark.filterwarnings("error::dragmodel.DragModelWarning", "ignore:.*is open")
box = trimesh.creation.box
CUBESAT = box((0.1, 0.1, 0.34))
PYRAMID_SAIL = trimesh.Trimesh(
    [(0, 0, 2), (2.5, 2.5, 0), (-2.5, 2.5, 0), (-2.5, -2.5, 0), (2.5, -2.5, 0)],
    [(0, 1, 2), (0, 2, 3), (0, 3, 4), (0, 4, 1)],
)
COMPACT = {
    "1U": (box((0.1, 0.1, 0.1135)), 2),
    "3U": (CUBESAT, 4),
    "3U with a facet missing": (trimesh.Trimesh(CUBESAT.vertices, CUBESAT.faces[1:]), 4),
    "3U with arrays": (CUBESAT + box((0.7, 0.002, 0.34)), 5),
    "microsatellite": (box((0.6, 0.6, 0.9)), 150),
    "rocket stage": (trimesh.creation.cylinder(0.6, 2.4), 300),
    "disk": (trimesh.creation.cylinder(0.5, 0.025), 9),
}
LIGHT_OR_LARGE = {
    "LightSail 2": (box((5.6, 5.6, 1e-4)) + CUBESAT, 5),
    "Sunjammer": (box((38, 38, 1e-4)) + box((1, 1, 1.5)), 32),
    "sheet": (trimesh.Trimesh([(0, 0, 0), (10, 0, 0), (0, 10, 0)], [(0, 1, 2)]), 1),
    "pyramidal drag sail": (PYRAMID_SAIL, 4),
    "Explorer 9": (trimesh.creation.icosphere(2, 1.83), 7),
    "wire booms": (box((50, 0.01, 0.01)) + box((0.01, 40, 0.01)) + box((0.03, 0.03, 20)) + box((1, 1, 0.5)), 126),
    "ISS": (box((109, 4, 4)) + box((4, 73, 4)), 420e3),
}


@pytest.fixture
def load_mesh(tmp_path, monkeypatch):
    """Return a function that builds a `Mesh` without its tables of views, which take seconds."""
    monkeypatch.setattr("dragmodel.spacecraft.mesh.body.tables_of", lambda surface, pixels: None)
    monkeypatch.setattr(dm.Mesh, "_orient", lambda body, attitude: None)

    def load(shape, mass_kg, units_per_metre=1.0, **keywords):
        shape.copy().apply_scale(units_per_metre).export(tmp_path / "shape.stl")
        return dm.Mesh(mass_kg, tmp_path / "shape.stl", **keywords)

    return load


@pytest.mark.parametrize("name", COMPACT)
@pytest.mark.parametrize(("unit", "units_per_metre"), [("in", 1 / 0.0254), ("cm", 100), ("mm", 1000)])
def test_a_spacecraft_in_a_small_unit_is_rejected_unless_the_unit_is_given(load_mesh, name, unit, units_per_metre):
    shape, mass_kg = COMPACT[name]
    with pytest.raises(dm.InputError, match=f'unit is needed.* {shape.extents.max():.3g} m with unit="{unit}"'):
        load_mesh(shape, mass_kg, units_per_metre)
    assert load_mesh(shape, mass_kg, units_per_metre, unit=unit).size_m == pytest.approx(shape.extents)
    assert load_mesh(shape, mass_kg, units_per_metre, unit="m").size_m == pytest.approx(shape.extents * units_per_metre)


@pytest.mark.parametrize("name", COMPACT | LIGHT_OR_LARGE)
def test_a_spacecraft_in_metres_needs_no_unit(load_mesh, name):
    shape, mass_kg = (COMPACT | LIGHT_OR_LARGE)[name]
    assert load_mesh(shape, mass_kg).size_m == pytest.approx(shape.extents)


def test_echo_1_is_accepted_with_a_diagnostic_and_a_dense_sphere_in_centimetres_is_not(load_mesh):
    with pytest.warns(dm.DragModelWarning, match='unit="m" is assumed') as caught:
        load_mesh(trimesh.creation.icosphere(2, 15.24), 66)
    assert [diagnostic.code for diagnostic in caught[0].message.diagnostics] == ["assumed_mesh_unit"]
    with pytest.raises(dm.InputError, match="unit is needed"):
        load_mesh(trimesh.creation.icosphere(2, 0.24), 50, 100)


def write_face(path, corners):
    vertices = "".join(f"v {corner.real:.9f} {corner.imag:.9f} 0\n" for corner in corners)
    path.write_text(vertices + "f " + " \\\n".join(map(str, range(1, len(corners) + 1))) + "\n")
    return path


def test_a_face_with_thousands_of_vertices_is_cut_from_its_concave_corner_or_rejected(tmp_path):
    sector = np.roll([0, *np.exp(1.5j * np.pi * np.linspace(0, 1, 2000))], 700)
    triangles = read_triangles(write_face(tmp_path / "sector.obj", sector))
    assert trimesh.Trimesh(triangles.vertices, triangles.facets).area == pytest.approx(0.75 * np.pi, rel=1e-5)
    star = (1 + 0.3 * (np.arange(2000) % 2)) * np.exp(2j * np.pi * np.arange(2000) / 2000)
    with pytest.raises(dm.FileError, match="concave polygon"):
        read_triangles(write_face(tmp_path / "star.obj", star))
