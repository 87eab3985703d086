"""Physical bodies in fits, lifetimes and the commands."""

from pathlib import Path

import numpy as np
import pytest

from dragmodel.decay import lifetime
from dragmodel.drag import Drag
from dragmodel.earth import Ephemeris, State
from dragmodel.estimation import fit
from dragmodel.forces import Gravity, RadiationPressure
from dragmodel.propagation import propagate
from dragmodel.spacecraft import Box, Panel, Panels, Wing, read_spacecraft
from tests.cli.running import run
from tests.spacecraft.flight import AIR, EPOCH

GRACE_FO = Path(__file__).parents[2] / "examples" / "grace_fo.toml"
STATE = State(EPOCH, [6.68e6, 0, 0], [0, 4800.0, 6060.0])
WINGED = Box.cubesat("6U", attitude="velocity", appendages=Wing(0.2))


def test_a_fit_recovers_the_factors_on_the_physical_forces():
    truth = WINGED.replace(cd=1.17, cr=0.8)
    arc = propagate(STATE, 20000.0, [Gravity(4), Drag(AIR, truth), RadiationPressure(truth)], step=120.0)
    data = Ephemeris(EPOCH + arc.seconds, arc.r)
    result = fit(data, Drag(AIR, WINGED), forces=[Gravity(4), RadiationPressure(WINGED)])
    assert result.converged
    assert [*result.cd, result.cr] == pytest.approx([1.17, 0.8], abs=1e-3)


@pytest.mark.parametrize("body", [WINGED, Panels(5, [Panel(0.1, (1, 1, 0)), Panel(0.1, (-1, -1, 0))], "inertial")])
def test_an_averaged_lifetime_matches_the_full_integration(body):
    forces = [Gravity(4, order=0), Drag(AIR.with_wind(super_rotation=1.2), body), RadiationPressure(body)]
    arc = propagate(STATE, 1e7, forces, tolerance_m=10.0)
    assert arc.reentered
    assert lifetime(STATE, forces).lifetime_days == pytest.approx(arc.seconds[-1] / 86400, rel=3e-3)


def test_grace_fo_s_panels_give_its_observed_drag_to_a_tenth(shared):
    orbit = min((shared / "orbits" / "grace-fo-2024").glob("*.sp3"))
    result = run("fit", orbit, "--spacecraft", GRACE_FO, "--json").json
    assert result["converged"] and result["rms_3d_m"] < 0.85
    assert result["cd"] == pytest.approx([1.0], abs=0.1)


def test_grace_fo_s_panels_nearly_close():
    panels = read_spacecraft(GRACE_FO).panels
    assert np.abs(sum(panel.area_m2 * np.array(panel.normal) for panel in panels)).max() < 0.15


@pytest.fixture
def described(tmp_path):
    """The arguments that give the commands `STATE`, `AIR` and `WINGED`."""
    (tmp_path / "craft.toml").write_text('cubesat = "6U"\nattitude = "velocity"\n[[wing]]\narea_m2 = 0.2\n')
    row = ",".join(map(str, [EPOCH.iso(), *STATE.r, *STATE.v]))
    (tmp_path / "orbit.csv").write_text(f"# frame: GCRF\ntime,x_m,y_m,z_m,vx,vy,vz\n{row}\n")
    atmosphere = ["--model", "nrlmsise00", "--f107", 150, "--ap", 15]
    return [tmp_path / "orbit.csv", "--spacecraft", tmp_path / "craft.toml", *atmosphere, "--json"]


def test_the_propagate_command_flies_the_file_s_body(described):
    result = run("propagate", *described, "--days", 0.1, "--degree", 4, "--no-sun-moon", "--radiation").json
    arc = propagate(STATE, 8640.0, [Gravity(4), Drag(AIR, WINGED), RadiationPressure(WINGED)])
    np.testing.assert_allclose(result["r_m"], arc.final.r, rtol=0, atol=1e-3)


def test_the_lifetime_command_flies_the_file_s_body(described):
    expected = lifetime(STATE, Drag(AIR, WINGED.replace(cd=1.5))).lifetime_days
    assert run("lifetime", *described, "--cd", 1.5).json["lifetime_days"] == pytest.approx(expected, rel=1e-4)


def test_a_bad_file_ends_a_command_with_its_line(described):
    described[2].write_text('cubesat = "6U"\n[[wing]]\narea_m2 = -0.2\n')
    outcome = run("lifetime", *described)
    assert outcome.status == 2 and "line 3: wing 1: area_m2 = -0.2" in outcome.err
