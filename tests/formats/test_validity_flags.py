"""A receiver's validity column removes the rows without a fix, whatever its title and its values."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dragmodel as dm
from dragmodel.earth.frames import from_gcrf
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.state import GM
from dragmodel.textio import read_text
from tests.formats.samples import gmat, text

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.errors.DragModelWarning")
CASE = Path(__file__).with_name("cases") / "status_column.csv.gz"
RADIUS = 6.9e6
START = dm.Epoch.of("2024-05-13")


@cache
def integrate_orbit():
    """Return the inertial state under a point mass and J2, as a function of seconds."""

    def compute_rates(_, state):
        r = state[:3]
        square = r @ r
        oblateness = 1.5 * 1.08263e-3 * 6378137.0**2 / square * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / square)
        return np.r_[state[3:], -GM * r / square**1.5 * (1 + oblateness)]

    speed = np.sqrt(GM / RADIUS)
    initial = [RADIUS, 0, 0, 0, 0.6 * speed, 0.8 * speed]
    return solve_ivp(compute_rates, (0, 15000), initial, "DOP853", rtol=1e-10, dense_output=True).sol


def simulate_log(random, is_valid, step=30.0, fault="mixed"):
    """Return the times and the noisy ITRF positions of an orbit, stale or random where not `is_valid`."""
    seconds = step * np.arange(len(is_valid))
    inertial = integrate_orbit()(seconds)[:3].T
    epoch = START + seconds
    r = from_gcrf("ITRF", epoch, inertial, inertial)[0] + random.normal(0, 5, inertial.shape)
    for row in np.flatnonzero(~is_valid):
        if row and (fault == "stale" or (fault == "mixed" and random.random() < 0.5)):
            r[row] = r[row - 1]
        elif fault != "none":
            r[row] = random.normal(0, 1e6 if fault == "underground" else 5e6, 3)
    return epoch, r


def format_log(epoch, r, **columns):
    positions = {f"{axis}_ecef_m": values for axis, values in zip("xyz", r.T, strict=True)}
    labels = {title: [str(value) for value in values] for title, values in columns.items()}
    return text(gmat({"time": epoch.iso(3).tolist()} | positions | labels, ","))


def get_flag_diagnostics(arc):
    return [entry.values for entry in arc.assumptions if getattr(entry, "code", "") == "inferred_validity_flag"]


@pytest.fixture(scope="module")
def log():
    is_valid = np.arange(120) % 30 < 10
    return is_valid, *simulate_log(np.random.default_rng(0), is_valid)


@pytest.mark.parametrize(
    ("title", "valid", "invalid", "is_inferred"),
    [
        ("navigation_state", 3, 0, False),
        ("NavStatus", 2, 0, False),
        ("fix_type", "3.0", "0.0", False),
        ("valid", True, False, False),
        ("gps_fix", "3D", "No fix", False),
        ("solution_status", "SOL_COMPUTED", "INSUFFICIENT_OBS", False),
        ("solution_status", 1, 0, False),
        ("solution_status", 0, 1, True),
        ("fix_status", 0, -1, True),
        ("fix_type", 3, 1, True),
        ("error", 0, 1, True),
        ("Zustand", "gut", "schlecht", True),
        ("q", 1, "", True),
    ],
)
def test_flagged_rows_are_dropped_and_counted(log, title, valid, invalid, is_inferred):
    is_valid, epoch, r = log
    flags = [valid if entry else invalid for entry in is_valid]
    arc = dm.read_ephemeris(format_log(epoch, r, eclipse=np.arange(120) // 45, **{title: flags}))
    assert arc.epoch == epoch[is_valid]
    assert any("left out 80 rows with no fix" in entry for entry in arc.assumptions)
    inferred = [(values["column"], values["flags"], values["row_count"]) for values in get_flag_diagnostics(arc)]
    assert inferred == [(title, [str(invalid)], 80)] * is_inferred


@pytest.mark.parametrize("seed", range(12))
def test_unnamed_flag_is_found_in_a_random_log(seed):
    random = np.random.default_rng(seed)
    run_length = random.choice([1, 4, 20])
    is_valid = np.repeat(random.random(200 // run_length) < random.uniform(0.35, 0.8), run_length)
    is_valid[:run_length] = True
    fault = random.choice(["stale", "random", "mixed", "underground"])
    epoch, r = simulate_log(random, is_valid, random.choice([1.0, 10.0, 60.0]), fault)
    satellite_counts = np.where(is_valid, random.integers(4, 9, 200), random.integers(0, 3, 200))
    content = format_log(epoch, r, heater=random.integers(0, 2, 200), n=satellite_counts, row=range(200))
    assert dm.read_ephemeris(content).epoch == epoch[is_valid]


def test_flag_is_found_in_a_geodetic_log_longer_than_the_sample():
    is_valid = np.arange(3000) % 70 < 25
    epoch, r = simulate_log(np.random.default_rng(0), is_valid, 5.0, "stale")
    latitude, longitude, height = itrf_to_geodetic(r)
    columns = {"lat": np.degrees(latitude), "lon": np.degrees(longitude), "alt_km": height / 1e3, "q": is_valid * 1.0}
    arc = dm.read_ephemeris(text(gmat({"time": epoch.iso(0).tolist()} | columns, ",")))
    assert arc.epoch == epoch[is_valid]


@pytest.mark.parametrize("title", ["status", "mode", "flag", "eclipse"])
def test_unrecognised_column_drops_nothing_from_a_valid_log(log, title):
    is_valid, epoch, _ = log
    r = simulate_log(np.random.default_rng(0), is_valid, fault="none")[1]
    arc = dm.read_ephemeris(format_log(epoch, r, **{title: is_valid * 1}))
    assert (len(arc), arc.assumptions) == (120, ())


def test_status_of_zero_means_success_if_it_marks_most_of_the_orbit(log):
    is_valid, epoch, _ = log
    r = simulate_log(np.random.default_rng(0), is_valid, fault="none")[1]
    assert len(dm.read_ephemeris(format_log(epoch, r, solution_status=[0] * 120))) == 120
    assert len(dm.read_ephemeris(format_log(epoch, r, solution_status=is_valid * 1))) == 120
    assert dm.read_ephemeris(format_log(epoch, r, nav_status=~is_valid * 3)).epoch == epoch[~is_valid]
    assert dm.read_ephemeris(format_log(epoch, r, valid=is_valid * 1)).epoch == epoch[is_valid]


def test_each_recognised_flag_applies(log):
    is_valid, epoch, r = log
    is_accepted = np.arange(120) != 5
    arc = dm.read_ephemeris(format_log(epoch, r, fix_type=is_valid * 3, valid=is_accepted))
    assert arc.epoch == epoch[is_valid & is_accepted]


@pytest.mark.parametrize("title", ["navigation_state", "x7"])
def test_case_log_keeps_its_238_fixes_with_their_velocities(title):
    content = read_text(CASE).text.replace("navigation_state", title)
    arc = dm.read_ephemeris(text(content))
    assert arc.v.shape == (721 - 483, 3)


@pytest.mark.parametrize("first_row", [1, 2, 4])
def test_flag_is_found_where_valid_runs_are_too_short_to_test(first_row):
    header, *rows = read_text(CASE).text.replace("navigation_state", "x7").splitlines()
    rows = rows[first_row:100]
    arc = dm.read_ephemeris(text("\n".join([header, *rows, ""])))
    assert len(arc) == sum(row.endswith(",3") for row in rows)


@pytest.mark.slow
def test_case_log_gives_the_simulated_drag_coefficient():
    result = dm.fit(dm.read_ephemeris(CASE), dm.Drag(dm.NRLMSISE00(), dm.Cannonball(1, 0.01)))
    assert result.converged
    assert result.cd == pytest.approx(2.4, rel=0.02)


@pytest.mark.slow
def test_case_log_starts_a_propagation_at_its_last_valid_fix():
    last_fix = [line for line in read_text(CASE).lines if line.endswith(",3")][-1].split(",")
    state = dm.start_from(CASE, dm.Cannonball(1, 0.01), atmosphere=dm.NRLMSISE00()).state
    assert state.epoch == dm.Epoch.of(last_fix[1])
    # The simulated noise is 8 m in each axis.
    assert state.in_frame("ITRF")[0] == pytest.approx(np.array(last_fix[2:5], dtype=float), abs=40)


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("receiver_type", [0] * 30),
        ("gps_quality", [0.0] * 30),
        ("gps_flag", ["N"] * 30),
        ("gnss_type", [0] * 20 + [1] * 10),
    ],
)
def test_a_constant_or_a_type_code_removes_no_row_of_an_orbit(title, values):
    epoch, r = simulate_log(np.random.default_rng(0), np.ones(len(values), dtype=bool))
    assert len(dm.read_ephemeris(format_log(epoch, r, **{title: values}))) == len(values)
