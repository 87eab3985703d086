"""Meshes against the closed forms of convex bodies, a published table, and test particles."""

import gzip
import math
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import dragmodel as dm
from tests.spacecraft.flight import AIR, EPOCH, assert_partials_match_differences, quaternions, random_states, unit
from tests.spacecraft.test_partials import ATTITUDES

trimesh = pytest.importorskip("trimesh")
from benchmarks import meshes, particles  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*no composition", "ignore:.*is open")

SIZE = (1.0, 1.0, 1.0)
TIMES = EPOCH + np.arange(400.0)
FACE_ON = Rotation.create_group("O")
SPINNING = dm.Attitude.table(TIMES, quaternions(Rotation.concatenate([FACE_ON, Rotation.random(376, random_state=2)])))
R, V = random_states(24, seed=3)
FORCES = {"drag": lambda body: dm.Drag(AIR, body), "sunlight": dm.RadiationPressure, "earthlight": dm.EarthRadiation}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")
    trimesh.creation.box(SIZE).export(folder / "cube.stl")
    meshes.bus_and_sail().export(folder / "sail.stl")
    return folder


@pytest.fixture(scope="module")
def sail(folder):
    return dm.Mesh(100, folder / "sail.stl", accommodation=0.85, cd=1.1, cr=0.9)


def difference(force, body, other):
    """The largest, in 400 attitudes and at heights from 150 to 1,500 km on the daylit side."""
    r = np.random.default_rng(0).uniform(6.53e6, 7.9e6, (len(TIMES), 1)) * [1, 0, 0]
    found, expected = (FORCES[force](each).acceleration(TIMES, r, [0, 7700, 0]) for each in (body, other))
    return np.max(np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1))


@pytest.mark.parametrize("force", FORCES)
@pytest.mark.parametrize("attitude", [SPINNING, "nadir", "tumbling"])
def test_a_cube_with_a_wing_matches_the_box(folder, force, attitude):
    shared = {"specular": 0.5, "diffuse": 0.3, "appendages": [dm.Wing(0.3)], "cd": 1.2, "cr": 0.8}
    mesh, box = dm.Mesh(10, folder / "cube.stl", attitude, **shared), dm.Box(10, SIZE, attitude, **shared)
    assert mesh.area_m2 == pytest.approx(box.area_m2, rel=1e-3)
    assert difference(force, mesh.replace(mass_kg=20), box.replace(mass_kg=20)) < 0.005


@pytest.mark.slow
def test_a_meshed_sphere_matches_the_sphere(tmp_path):
    trimesh.creation.icosphere(4).export(tmp_path / "ball.obj")
    mesh = dm.Mesh(10, tmp_path / "ball.obj", SPINNING)
    assert max(difference(force, mesh, dm.Sphere(10, 2.0)) for force in FORCES) < 0.005


@pytest.mark.slow
def test_champs_projected_area_matches_the_table_of_los_alamos(shared):
    theta, phi, area = np.loadtxt(shared / "meshes" / "CHAMP_area.dat.gz", skiprows=1).T
    directions = np.stack([np.cos(phi) * np.cos(theta), np.cos(phi) * np.sin(theta), np.sin(phi)], axis=1)
    champ = dm.Mesh(500, shared / "meshes" / "CHAMP_final_ascii.stl.gz")
    np.testing.assert_allclose(champ.projected_area(directions), area, rtol=0.005)


def test_the_sail_hides_the_bus_and_the_bus_its_part_of_the_sail(sail):
    np.testing.assert_allclose(sail.projected_area([[1, 0, 0], [-3, 0, 0], [0, 1, 0]]), [4, 4, 1], rtol=2e-3)
    assert isinstance(sail.projected_area([0, 0, 1]), float)
    with pytest.raises(dm.InputError, match="no direction"):
        sail.projected_area([0, 0, 0])


@pytest.mark.parametrize("heading", [(1, 0, 0), (0.5, 0.8, 0.3), (0.05, 1, 0)])
def test_a_concave_body_matches_the_first_strikes_of_test_particles(sail, heading):
    airspeed = 7600 * unit(np.array(heading, float))
    gas = meshes.OXYGEN_SPEED, meshes.WALL_SPEED, 0.85
    expected, _ = particles.force_coefficients(meshes.bus_and_sail().triangles, airspeed, *gas, 2**16)
    found = meshes.mesh_coefficients(sail.replace(cd=1).with_attitude("inertial"), airspeed)
    assert np.linalg.norm(found - expected) < 0.005 * np.linalg.norm(expected)


def test_sunlight_on_a_concave_body_matches_traced_rays(sail):
    black_ball = dm.RadiationPressure(dm.Cannonball(100, 1, cr=0.9)).acceleration(EPOCH, [7e6, 0, 0], V[0])
    turn = Rotation.from_rotvec([0.2, 0.4, 0.5])
    sun = turn.inv().apply(-unit(black_ball))
    across = unit(np.cross(sun, [0.3, 0.5, 0.8]))
    x, y = (grid.reshape(-1, 1) for grid in np.meshgrid(*[np.arange(-2, 2, 0.01)] * 2))
    origins = 5 * sun + x * across + y * np.cross(sun, across)
    distance, n = particles.first_strikes(meshes.bus_and_sail().triangles, origins, np.tile(-sun, (len(x), 1)))
    n = n[np.isfinite(distance)]
    area = 1e-4 * np.sum(0.8 * sun + (0.4 * n @ sun + 0.4 / 3)[:, None] * n, axis=0)
    body = sail.with_attitude(dm.Attitude.inertial(quaternions(turn)))
    found = dm.RadiationPressure(body).acceleration(EPOCH, [7e6, 0, 0], V[0]) / np.linalg.norm(black_ball)
    assert np.linalg.norm(found + turn.apply(area)) < 0.005 * np.linalg.norm(area)


@pytest.mark.parametrize("force", ["drag", "sunlight"])
def test_tumbling_is_the_mean_over_all_attitudes(sail, force):
    times = EPOCH + np.arange(24000) * 1e-3
    turns = Rotation.random(1000, random_state=0)
    every = dm.Attitude.table(times, quaternions(Rotation.concatenate([each * turns for each in FACE_ON])))
    mean = FORCES[force](sail.with_attitude(every)).acceleration(times, [7e6, 0, 0], [0, 7500, 0]).mean(axis=0)
    found = FORCES[force](sail.with_attitude("tumbling")).acceleration(times[12000], [7e6, 0, 0], [0, 7500, 0])
    assert np.linalg.norm(found - mean) < 0.015 * np.linalg.norm(mean)


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_partials_match_central_differences(sail, attitude):
    body = sail.with_attitude(ATTITUDES[attitude])
    assert_partials_match_differences(dm.Drag(AIR, body), R, V)
    assert_partials_match_differences(dm.RadiationPressure(body), 100 * R, V, step_m=1e3)


def test_the_partials_are_continuous_across_the_axes_edges_and_corners_of_the_charts(sail):
    drag = dm.Drag(AIR.with_wind(super_rotation=0), sail.with_attitude("inertial"))
    levels = [-1.3, -1, 0, 1, 1.3]
    v = 7600 * unit(np.array([np.roll([1, p, q], axis) for p in levels for q in levels for axis in range(3)], float))
    before, after = (drag.partials(EPOCH, R[5], v + shift).d_velocity for shift in (-1e-4, 1e-4))
    np.testing.assert_allclose(before, after, atol=1e-5 * abs(before).max())
    assert not drag.acceleration(EPOCH, R[5], [0, 0, 0]).any()


def test_the_transition_matrix_matches_central_differences(sail):
    forces = pickle.loads(pickle.dumps([dm.Gravity(2), *(force(sail) for force in FORCES.values())]))

    def final(shift, **keywords):
        return dm.propagate(dm.State(EPOCH, [6.7e6 + shift, 0, 0], [0, 5000, 5900]), 6000.0, forces, **keywords)

    differenced = (final(10).final.r - final(-10).final.r) / 20
    assert np.linalg.norm(final(0, stm=True).stm[:3, 0] - differenced) < 1e-5 * np.linalg.norm(differenced)


@pytest.mark.slow
def test_a_lifetime_matches_that_of_the_box(folder):
    start = dm.State(EPOCH, [6.65e6, 0, 0], [0, 4800, 6075])
    bodies = dm.Mesh(100, folder / "cube.stl"), dm.Box(100, SIZE)
    days = [dm.lifetime(start, dm.Drag(AIR, body)).lifetime_days for body in bodies]
    assert days[0] == pytest.approx(days[1], rel=0.003)


def test_the_spacecraft_file_gives_the_unit_the_axes_and_the_appendages(tmp_path):
    turned = trimesh.creation.box((1000, 2000, 3000))
    (tmp_path / "bus.stl.gz").write_bytes(gzip.compress(turned.export(file_type="stl_ascii").encode()))
    lines = 'mass_kg = 50\nmesh = "bus.stl.gz"\nunit = "mm"\nforward = "-z"\ndown = "y"\n[[wing]]\narea_m2 = 2'
    (tmp_path / "craft.toml").write_text(lines)
    body = dm.read_spacecraft(tmp_path / "craft.toml")
    assert body.size_m == pytest.approx((3, 1, 2)) and body.area_m2 == pytest.approx(2 + 1)
    assert [name.rpartition(".")[2] for name, _ in body.sources] == ["toml", "gz"]
    (tmp_path / "craft.toml").write_text(lines.replace('unit = "mm"', ""))
    with pytest.raises(dm.FileError, match=r'3000 m across.* 3 m with unit="mm"'):
        dm.read_spacecraft(tmp_path / "craft.toml")
    with pytest.raises(dm.InputError, match="is a mesh: name it in a TOML file"):
        dm.read_spacecraft(tmp_path / "bus.stl.gz")


@pytest.mark.slow
def test_an_inside_out_mesh_is_named_and_mended(folder, tmp_path):
    cube = trimesh.creation.box(SIZE)
    cube.invert()
    cube.export(tmp_path / "inverted.stl")
    with pytest.warns(dm.DragModelWarning, match="inside out"):
        mesh = dm.Mesh(10, tmp_path / "inverted.stl", SPINNING)
    assert difference("drag", mesh, dm.Box(10, SIZE, SPINNING)) < 0.005


@pytest.mark.slow
def test_an_open_sheet_is_named_and_has_two_sides(tmp_path):
    (tmp_path / "sheet.obj").write_text("v 0 0 0\nv 0 2 0\nv 0 2 2\nv 0 0 2\nf 1/1 2/2 3/3 4/4\nf -4 -3 -2 -1\n")
    with pytest.warns(dm.DragModelWarning, match="open, with 4 edges"):
        sheet = dm.Mesh(10, tmp_path / "sheet.obj", SPINNING)
    plate = dm.Panels(10, [dm.Panel(4, (1, 0, 0)), dm.Panel(4, (-1, 0, 0))], SPINNING)
    assert difference("drag", sheet, plate) < 0.015
    assert (
        "open" in dm.propagate(dm.State(EPOCH, R[9], V[9]), 60.0, [dm.Gravity(0), dm.Drag(AIR, sheet)]).assumptions[0]
    )


CUBE_TEXT = trimesh.creation.box(SIZE).export(file_type="stl_ascii")
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
COMB = [(0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (bytes(84), "is empty"),
        ("solid a\nendsolid a\n", "is empty"),
        (TRIANGLE, "is empty"),
        ("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3", "no facet with an area"),
        ("ISO-10303-21;\nHEADER;", "neither STL nor OBJ"),
        (trimesh.creation.box(SIZE).export(file_type="stl")[:-20], "cut short"),
        (CUBE_TEXT + "\n" + CUBE_TEXT.partition("endloop")[0], "cut short"),
        (CUBE_TEXT.replace("vertex -0.5", "vertex -0,5", 1), "line 4: a vertex needs 3 numbers"),
        (TRIANGLE + "f 1 2 4", "line 4: the face names the vertex '4', but 3"),
        (TRIANGLE.replace("1 0 0", "nan 0 0") + "f 1 2 3", "not a finite number"),
        ("".join(f"v {x} {y} 0\n" for x, y in COMB) + "f 1 2 3 4 5 6 7 8 9 10 11 12", "line 13: .*concave polygon"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_named(tmp_path, content, message):
    (tmp_path / "bad").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(dm.FileError, match=message):
        dm.Mesh(10, tmp_path / "bad")


def test_garbled_normals_and_names_do_no_harm(tmp_path, caplog):
    text = CUBE_TEXT.replace("normal -1.0", "normal -1.#IND").replace("solid", "solid vertex solid", 1)
    (tmp_path / "cube.stl").write_text(text.upper(), encoding="utf-16")
    assert dm.Mesh(10, tmp_path / "cube.stl").facet_count == 12 and not caplog.records


def test_the_limits_of_size_are_named(folder, tmp_path, monkeypatch):
    trimesh.creation.box((2e4, 1, 1)).export(tmp_path / "long.stl")
    with pytest.raises(dm.RangeError, match="the limit is 10000 m"):
        dm.Mesh(10, tmp_path / "long.stl", unit="m")
    with pytest.raises(dm.InputError, match="right angles"):
        dm.Mesh(10, folder / "cube.stl", forward="-z")
    monkeypatch.setattr("dragmodel.spacecraft.mesh.reading.MOST_FACETS", 10)
    with pytest.raises(dm.FileError, match="12 facets, and the limit is 10"):
        dm.Mesh(10, folder / "cube.stl")


@pytest.mark.slow
def test_the_plot_shows_the_areas_and_the_coefficient_of_a_plate(sail, tmp_path):
    picture, areas, _, coefficients, _ = dm.plot_spacecraft(sail.replace(cd=1), tmp_path / "sail.png").axes
    assert picture.images and (tmp_path / "sail.png").read_bytes().startswith(b"\x89PNG")
    assert np.interp([0, 90], *areas.lines[0].get_data()) == pytest.approx([4, 1], rel=2e-3)
    hyperthermal = 2 + math.sqrt(math.pi * 0.15 / 2)
    assert np.interp(180, *coefficients.lines[0].get_data()) == pytest.approx(hyperthermal, rel=0.02)
