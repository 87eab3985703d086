import csv
import hashlib
import re
import subprocess
import sys

import numpy as np
import pytest

from dragmodel.atmosphere import Thermo26
from dragmodel.drag import Drag
from dragmodel.earth import Ephemeris, State
from dragmodel.earth.ephemeris import SpacecraftData
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.estimation import precise_forces
from dragmodel.forces import Burn, Gravity
from dragmodel.formats import read_element_sets, read_ephemeris, write_ephemeris
from dragmodel.propagation import propagate
from dragmodel.spacecraft import Cannonball
from tests.cli.running import run

BODY = Cannonball(100, 1.0, cd=2.9, cr=1.8)
OPTIONS = ("--mass", 100, "--area", 1, "--degree", 4)


@pytest.fixture(scope="module")
def truth():
    start = State.from_elements("2020-03-01", 6_778e3, 0.002, 63.0)
    return propagate(start, 12 * 3600, [*precise_forces(BODY, Gravity(4)), Drag(Thermo26(), BODY)], step=60).ephemeris


@pytest.fixture
def files(truth, tmp_path):
    paths = [tmp_path / "first.sp3", tmp_path / "second<b>.sp3"]
    for path, part in zip(paths, (truth[:400], truth[380:]), strict=True):
        write_ephemeris(path, Ephemeris(part.epoch, part.r))
    return paths


def test_json_holds_the_fit_and_the_score(files):
    outcome = run("fit", *files, *OPTIONS, "--hours", 9, "--cd-span-hours", 3, "--predict-hours", 3, "--json")
    result = outcome.json
    assert (result["converged"], outcome.err) == (True, "")
    assert result["iterations"] >= 2
    assert result["rms_3d_m"] < 0.002
    assert result["cd"] == pytest.approx([2.9] * 3, abs=0.01)
    assert 0 < result["prediction_max_m"] < 0.5
    assert run("fit", *files, *OPTIONS, "--json").json["prediction_max_m"] is None


def test_options_override_only_their_own_part_of_what_a_file_states(truth, tmp_path):
    write_ephemeris(tmp_path / "a.oem", truth[:200].replace(spacecraft=SpacecraftData(mass_kg=100, drag_area_m2=1.0)))
    for options, cd in (((), 2.9), (("--cd", 2), 2.9), (("--mass", 200), 5.8), (("--area", 2), 1.45)):
        result = run("fit", tmp_path / "a.oem", "--degree", 4, *options, "--json").json
        assert result["cd"] == pytest.approx([cd], abs=0.01)


def test_geodetic_positions_fit_and_give_density(truth, tmp_path):
    latitude, longitude, height = itrf_to_geodetic(truth.in_frame("ITRF")[0])
    rows = zip(truth.epoch.iso(), np.degrees(latitude), np.degrees(longitude), height / 1e3, strict=True)
    (tmp_path / "track.csv").write_text(
        "time_utc,lat_deg,lon_deg,alt_km\n" + "\n".join(",".join(map(str, r)) for r in rows)
    )
    result = run("fit", tmp_path / "track.csv", *OPTIONS, "--cd", 2.0, "--density", "--json").json
    assert result["density_scale"] == pytest.approx([1.45] * 4, abs=0.01)


def test_the_outputs_hold_the_orbit_the_residuals_and_the_hashes(truth, files, tmp_path):
    report, orbit, residuals = (tmp_path / name for name in ("fit.html", "fit.oem", "residuals.csv"))
    outputs = ("--report", report, "-o", orbit, "--residuals", residuals)
    outcome = run("fit", *files, *OPTIONS, "--hours", 9, "--predict-hours", 3, *outputs)
    assert (outcome.status, outcome.err) == (0, "")
    assert re.search(r"Cd +2\.9", outcome.out)
    written = read_ephemeris(orbit)
    assert np.abs(written.r - truth.r).max() < 0.5
    assert written.covariance[-1, 0, 0] > written.covariance[0, 0, 0] > 0
    assert len(list(csv.DictReader(residuals.read_text().splitlines()))) == 541
    page = report.read_text()
    assert page.count("data:image/png") == 3
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page for path in files)
    assert "<b>" not in page
    assert "://" not in re.sub(r'base64,[^"]*', "", page)


def test_irregular_fixes_and_their_prediction_give_a_regular_continuous_ephemeris(truth, tmp_path):
    seconds = np.sort(np.random.default_rng(0).uniform(0, 6 * 3600, 150))
    write_ephemeris(tmp_path / "log.csv", Ephemeris(truth.epoch[0] + seconds, truth.at(truth.epoch[0] + seconds).r))
    arguments = ("fit", tmp_path / "log.csv", *OPTIONS, "--model", "jacchia71", "--predict-hours", 2)
    assert run(*arguments, "-o", tmp_path / "default.oem").status == 0
    written = read_ephemeris(tmp_path / "default.oem")
    assert np.diff(written.epoch - written.epoch[0]) == pytest.approx(60.0, abs=1e-5)
    assert not written.breaks
    assert np.abs(np.diff(written.r[-130:-110], 10, axis=0)).max() < 0.5  # a jump of 1 cm gives 1.26 m

    assert run(*arguments, "--constant-cd", "-o", tmp_path / "constant.oem").status == 0
    assert read_ephemeris(tmp_path / "constant.oem").breaks == (written.epoch[-121],)


def test_a_closed_pipe_does_not_cost_the_files(files, tmp_path):
    arguments = map(str, ["fit", *files, *OPTIONS, "-o", tmp_path / "fitted.oem"])
    with subprocess.Popen([sys.executable, "-m", "dragmodel", *arguments], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert len(read_ephemeris(tmp_path / "fitted.oem")) > 1


def test_an_unconverged_fit_exits_with_1_and_writes_no_orbit(files, tmp_path):
    outcome = run("fit", *files, *OPTIONS, "--max-iterations", 1, "--predict-hours", 1, "-o", tmp_path / "fit.oem")
    assert outcome.status == 1
    assert "NOT CONVERGED" in outcome.out
    assert not (tmp_path / "fit.oem").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "--mass and --area"),
        ((*OPTIONS, "--hours", 0.02), "too little data"),
        ((*OPTIONS, "--predict-hours", -1), "--predict-hours"),
        ((*OPTIONS, "--degree", 500), "degree = 500"),
        ((*OPTIONS, "-o", "fit.txt"), "must end in"),
        ((*OPTIONS, "--report", "no/such/folder/fit.html"), "folder does not exist"),
    ],
)
def test_bad_input_exits_with_2(files, arguments, message):
    outcome = run("fit", *files, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_an_input_is_never_overwritten(files):
    before = files[0].read_bytes()
    assert run("fit", *files, *OPTIONS, "-o", files[0]).status == 2
    assert files[0].read_bytes() == before


def test_a_users_field_ocean_tides_and_weather_are_used_and_hashed(shared):
    orbit, folder = min((shared / "orbits/grace-fo-2024").iterdir()), shared / "gravity"
    forces = ("--gravity", folder / "eigen-6s.gfc", "--degree", 90, "--ocean-tides", folder / "fes2004_Cnm-Snm.dat")
    weather = ("--weather", next((shared / "weather").glob("SW-All.csv*")))
    result = run("fit", orbit, "--mass", 600.2, "--area", 1.04, "--hours", 4, *forces, *weather, "--json").json
    assert result["rms_3d_m"] < 0.5
    assert len(result["inputs"]) == 4


@pytest.mark.slow
def test_a_told_burn_is_sized_and_the_search_can_be_turned_off(tmp_path):
    start = State.from_elements("2020-03-01", 6_778e3, 0.002, 63.0)
    forces = [
        *precise_forces(BODY, Gravity(4)),
        Drag(Thermo26(), BODY),
        Burn("2020-03-01T02:00:20", [0, 0.2, 0]),
    ]
    arc = propagate(start, 4 * 3600, forces, step=60)
    write_ephemeris(tmp_path / "a.csv", Ephemeris(arc.epoch, arc.r))
    (burn,) = run("fit", tmp_path / "a.csv", *OPTIONS, "--burn-at", "2020-03-01T02:00", "--json").json["burns"]
    assert burn["radial_along_cross_m_s"] == pytest.approx([0, 0.2, 0], abs=1e-4)
    assert burn["time_utc"].startswith(("2020-03-01T02:00:19.9", "2020-03-01T02:00:20.0"))
    assert "probable manoeuvre" not in run("fit", tmp_path / "a.csv", *OPTIONS, "--no-manoeuvres").out


@pytest.mark.slow
def test_a_history_of_element_sets_gives_a_scored_prediction_and_a_new_set(shared, tmp_path):
    arc = ("--start", "2025-03-01", "--hours", 120, "--predict-hours", 72, "--degree", 8)
    history, body = shared / "decay/46276_UPMSAT-2.tle", ("--mass", 50, "--area", 0.3)
    result = run("fit", history, *body, *arc, "-o", tmp_path / "new.tle", "--json").json
    assert (result["converged"], result["element_sets"]) == (True, 4)
    assert 0 < result["prediction_max_m"] < 3 * result["prediction_sigma_m"][1]
    assert result["element_set_rms_m"] < 5000
    assert read_element_sets(tmp_path / "new.tle")[0].norad_id == 46276
