import math

import pytest

from tests.cli.running import run


def test_a_cubesats_areas_are_its_faces_and_a_quarter_of_its_surface():
    flights = run("spacecraft", "3U", "--json").json["flight"]
    areas = [flights[name]["area_m2"] for name in ("+x", "-z", "tumbling")]
    assert areas == pytest.approx([0.03405, 0.01, 0.03905])
    # Sentman's front face and four grazed faces, in oxygen at 1,000 K with Thermo26's accommodation of 0.85.
    speed_ratio = 7.5
    reemission = math.sqrt(math.pi / 2 * (0.15 + 0.85 * 0.0106))
    expected = 2 + speed_ratio**-2 + reemission + 2 * (0.03405 + 0.01) / 0.03405 / (speed_ratio * math.sqrt(math.pi))
    assert flights["+x"]["cd"] == pytest.approx(expected, rel=0.02)
    assert flights["+z"]["cd"] > 3  # end-on, the air rubs along four long sides


def test_a_cannonball_keeps_its_own_coefficient_and_is_plotted(tmp_path):
    (tmp_path / "ball.toml").write_text("mass_kg = 4\narea_m2 = 0.5\ncd = 2.4")
    outcome = run("spacecraft", tmp_path / "ball.toml", "--plot", tmp_path / "ball.svg")
    assert outcome.out.split()[-4:] == ["tumbling", "0.5", "2.4", "1.2"]
    assert "Projected area" in (tmp_path / "ball.svg").read_text(encoding="utf-8")


def test_a_missing_mesh_is_named(tmp_path):
    (tmp_path / "craft.toml").write_text('mass_kg = 4\nmesh = "absent.stl"')
    pytest.importorskip("trimesh")
    outcome = run("spacecraft", tmp_path / "craft.toml")
    assert outcome.status == 2 and "absent.stl" in outcome.err


def test_the_rows_of_a_cubesat_in_the_velocity_attitude_refer_to_its_own_axes(tmp_path):
    (tmp_path / "craft.toml").write_text('cubesat = "6U"\nattitude = "velocity"\n')
    (tmp_path / "box.toml").write_text('mass_kg = 12\nsize_m = [0.366, 0.1, 0.2263]\nattitude = "velocity"\n')
    preset, box = (run("spacecraft", tmp_path / name, "--json").json for name in ("craft.toml", "box.toml"))
    assert preset["flight"] == box["flight"]
