"""Any input becomes a good state, the right spacecraft and a covariance, and the start says what it did."""

import pickle
import warnings

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.formats.ccsds import COVARIANCE_KEYS
from tests.cli.running import run
from tests.formats.samples import FILES, TIMES, kvn, text
from tests.start.logs import BODY, FORCES, Log, miss_after_a_day, no_fix, repeats, stray_date, truth

ORBIT = truth()[:100]
OPM = FILES["opm.txt"]


def burn(time, duration=0, frame="RTN", used=0.5):
    keys = {"EPOCH_IGNITION": time, "DURATION": duration, "DELTA_MASS": -used, "REF_FRAME": frame}
    return kvn({f"MAN_{key}": value for key, value in (keys | {"DV_1": 0, "DV_2": 0.002, "DV_3": 0}).items()})


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dm.DragModelWarning)
        return function(*arguments, **keywords)


@pytest.mark.parametrize(
    "log",
    [Log.of(ORBIT), Log.of(ORBIT).without([98]), Log.of(ORBIT, noise=0.3), Log.of(ORBIT, velocity_noise=0.02)],
    ids=["positions", "one missed", "rounded", "noisy velocities"],
)
def test_noisy_fixes_are_fitted_before_they_start_a_run(log):
    with pytest.warns(dm.DragModelWarning, match="the start is from a fit to"):
        state = dm.starting_state(dm.read_orbit(log.file))
    assert state.epoch == ORBIT.epoch[-1]
    assert miss_after_a_day(state, ORBIT[99]) < 100
    assert miss_after_a_day(dm.read_orbit(log.file).at(state.epoch), ORBIT[99]) > 1000


@pytest.mark.slow
def test_the_stated_drift_and_covariance_match_the_scatter_of_many_logs():
    starts = [quietly(dm.start_from, Log.of(ORBIT, seed).file, BODY) for seed in range(40)]
    errors = [np.append(start.state.r - ORBIT.r[-1], start.state.v - ORBIT.v[-1]) for start in starts]
    squares = [error @ np.linalg.solve(start.covariance, error) for start, error in zip(starts, errors, strict=True)]
    assert 3.5 < np.mean(squares) < 8  # six degrees of freedom
    ratios = [miss_after_a_day(start.state, ORBIT[99]) / start.drift_m_day for start in starts]
    assert 0.5 < np.sqrt(np.mean(np.square(ratios))) < 1.4


@pytest.mark.parametrize("step", [10.0, 240.0, 900.0])
@pytest.mark.parametrize("forces", [FORCES, dm.Gravity(0), dm.Gravity(2, 0), dm.Gravity(8)], ids=range(4))
def test_the_state_of_a_smooth_ephemeris_is_taken_as_it_stands(step, forces):
    orbit = dm.propagate(ORBIT[0], 30 * step, forces, step=step).ephemeris
    start = dm.start_from(orbit)
    assert np.array_equal(start.state.v, orbit.v[-1])
    assert start.fit is None


def test_a_bad_last_row_of_a_smooth_ephemeris_does_not_start_the_run():
    for name, error in (("r", 5e3), ("v", 0.5)):
        values = getattr(ORBIT, name).copy()
        values[-1] += error
        with pytest.warns(dm.DragModelWarning, match="left out 1 row|from a fit"):
            state = dm.starting_state(ORBIT.replace(**{name: values}))
        assert miss_after_a_day(state, ORBIT.at(state.epoch)) < 50


def test_a_burn_too_late_for_the_fit_to_find_does_not_pass_for_a_good_start():
    first = ORBIT[0]
    arc = dm.propagate(first, 9000, [*FORCES, dm.Burn(first.epoch + 7807.0, [0, 0.3, 0])], step=60)
    with pytest.warns(dm.DragModelWarning, match="manoeuvre"):
        start = dm.start_from(Log.of(dm.Ephemeris(first.epoch + arc.seconds, arc.r, arc.v)).file, BODY)
    assert miss_after_a_day(start.state, arc.final) < min(4 * start.drift_m_day, 5e3)  # the burn is worth 78 km


@pytest.mark.slow
def test_a_start_inside_a_log_and_one_that_knows_nothing_later():
    log, time = Log.of(truth()), truth().epoch[150]
    start = quietly(dm.start_from, log.file, time=time + 20.0)
    assert np.linalg.norm(start.state.r - truth().at(time + 20.0).r) < 5
    early = quietly(dm.start_from, log.file, as_of=time + 20.0)
    assert early.state.epoch == early.fit.data.epoch[-1] == time
    with pytest.raises(dm.RangeError, match="outside the ephemeris"):
        dm.start_from(log.file, time="2020-01-01")


def test_a_start_that_no_fit_can_better_says_how_poor_it_is():
    with pytest.warns(dm.DragModelWarning, match="polynomial through positions, and may be far off"):
        dm.starting_state(dm.read_orbit(Log.of(truth(0.01, 1.0)[:3]).file))


@pytest.mark.slow
def test_a_real_log_predicts_its_own_last_day(shared):
    log = quietly(dm.read_ephemeris, shared / "tracking" / "receiver" / "smallsat-2024-04.csv.gz")
    for fixes in (log, log.replace(v=None)):
        start = quietly(dm.start_from, fixes, as_of=log.epoch[-1] - 86400.0)
        forces = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), start.body)]
        assert start.body_source == "fitted"
        assert np.linalg.norm(dm.propagate(start.state, log.epoch[-1], forces).final.r - log.r[-1]) < 3e3


@pytest.mark.parametrize(
    ("given", "expected"),
    [({"mass_kg": 60}, (60, 1.5, 2.25)), ({"area_m2": 3}, (120.5, 3, 2.25)), ({"cd": 2}, (120.5, 1.5, 2))],
    ids=str,
)
def test_each_override_replaces_only_its_own_value_of_a_files_spacecraft(given, expected):
    with pytest.warns(dm.DragModelWarning, match="replace the file's .* its other values stand"):
        body = dm.start_from(text(OPM), **given).body
    assert (body.mass_kg, body.area_m2, body.cd) == expected


def test_a_files_spacecraft_and_covariance_survive_read_orbit_and_pickling():
    matrix = kvn({key: 1e-4 * (key == "CX_X") for key in COVARIANCE_KEYS})
    start = dm.start_from(pickle.loads(pickle.dumps(dm.read_orbit(text(OPM + matrix)))))
    assert (start.body.mass_kg, start.body.cd, start.body_source, start.name) == (120.5, 2.25, "stated", "TESTSAT")
    assert start.covariance[0, 0] == pytest.approx(100)


def test_what_a_file_states_and_the_run_does_not_use_is_named():
    with pytest.warns(
        dm.DragModelWarning, match=r"in place of the file's mass of 120.5 kg, an area of 1.5 m\^2 and Cd"
    ):
        assert dm.start_from(text(OPM), BODY).body is BODY
    with pytest.warns(dm.DragModelWarning, match="Cr is scaled to 3,"):
        dm.start_from(text(OPM + "SOLAR_RAD_AREA = 3\nSOLAR_RAD_COEFF = 1.5\n"))
    massless = text(OPM.replace("MASS = 120.5\n", ""))
    with pytest.warns(dm.DragModelWarning, match="went unused"), pytest.raises(dm.InputError, match="needs --mass, or"):
        dm.start_from(massless).require_body()
    assert dm.start_from(massless, mass_kg=4).body.cd == 2.25


def test_planned_burns_are_handed_on_with_the_mass_that_is_left():
    plan = burn("2024-05-13T05:00:00", 100) + burn("2024-05-13T01:00:00") + burn("2024-05-13T04:00:00", frame="EME2000")
    with pytest.warns(dm.DragModelWarning, match="01:00:00 UTC lies before the start; the file plans 2 manoeuvres"):
        start = dm.start_from(text(OPM + plan))
    (earlier,), (impulse, thrust) = start.earlier_burns, start.burns
    assert (earlier.mass_fraction, impulse.mass_fraction) == pytest.approx((120.5 / 121, 120 / 120.5))
    assert (impulse.frame, impulse.delta_v) == ("GCRF", pytest.approx([0, 2, 0], abs=1e-6))
    assert (thrust.duration, thrust.final_mass_kg, thrust.total_delta_v) == pytest.approx((100, 119.5, 2))
    with pytest.warns(dm.DragModelWarning, match="not applied to a bare state"):
        dm.read_orbit(text(OPM + plan))


def test_a_burn_under_way_is_finished_and_one_in_an_unknown_frame_is_refused():
    (rest,) = quietly(dm.start_from, text(OPM + burn("2024-05-13T02:59:00", 240))).burns
    # By the rocket equation, with 0.125 kg of the 0.5 kg used before the start, at which the mass is 120.5 kg.
    expected = 2 * np.log(120.5 / 120.125) / np.log(120.625 / 120.125)
    assert (rest.start, rest.duration, rest.total_delta_v) == (dm.Epoch.of(TIMES[0]), 180, pytest.approx(expected))
    with pytest.raises(dm.InputError, match="in the frame VNC, which is not supported"):
        dm.start_from(text(OPM + burn("2024-05-14T00:00:00", frame="VNC")))


def test_a_fit_hands_on_its_fitted_drag_and_an_override_says_that_it_replaces_it():
    fit = quietly(dm.fit, truth(), dm.Drag(dm.NRLMSISE00(), BODY.replace(cd=1.0)))
    start = dm.start_from(fit)
    assert (start.body.cd, start.body_source) == (pytest.approx(2.2, abs=0.01), "fitted")
    assert start.covariance == pytest.approx(fit.final_covariance)
    with pytest.warns(dm.DragModelWarning, match="in place of the fitted"):
        forces = dm.start_from(fit, cd=3).forces
    assert [force.body.cd for force in forces if isinstance(force, dm.Drag)] == [3]


def test_a_run_starts_the_next_from_its_end_however_far_apart_its_outputs_are():
    arc = dm.propagate(ORBIT[0], [0, 60, 120, 180, 240, 5 * 86400], dm.Gravity(0), covariance=np.eye(6) * 1e-6)
    start = dm.start_from(arc)
    assert np.array_equal(start.state.r, arc.final.r)
    assert np.array_equal(start.covariance, arc.ephemeris.covariance[-1])


@pytest.mark.slow
@pytest.mark.parametrize("fault", [no_fix, repeats, stray_date])
def test_the_fit_command_names_a_logs_faults_and_finds_no_burn(fault, tmp_path):
    (tmp_path / "log.csv").write_text(fault(Log.of(truth()), np.random.default_rng(3)).content)
    outcome = run("fit", tmp_path / "log.csv", "--mass", 1, "--area", 0.01, "--json")
    assert "left out" in outcome.err
    assert (outcome.json["converged"], outcome.json["manoeuvres"], outcome.json["steps"]) == (True, [], [])
    assert outcome.json["rms_3d_m"] == pytest.approx(5 * 3**0.5, rel=0.1)


def test_element_sets_and_bad_input():
    start = dm.start_from(text(FILES["sets.tle"]), time="2024-05-14")
    assert (start.state.epoch, start.norad_id, start.body_source) == (dm.Epoch.of("2024-05-14"), 99001, "bstar")
    for orbit, keywords, reason in (
        (5, {}, "an orbit must be a State"),
        (ORBIT[0], {"mass": 4}, "mass is not an argument"),
        (ORBIT[0], {"mass_kg": 4}, "needs --area"),
        (ORBIT, {"as_of": "2001-01-01"}, "before the first state"),
        (text(OPM), {"time": "2024-06-01"}, "a single state"),
    ):
        with pytest.raises(dm.InputError, match=reason):
            dm.start_from(orbit, **keywords)


def test_the_commands_start_from_a_fit_and_fly_a_files_spacecraft(tmp_path):
    (tmp_path / "log.csv").write_text(Log.of(ORBIT).content)
    dm.write_ephemeris(tmp_path / "true.opm", ORBIT.replace(spacecraft=type(ORBIT.spacecraft)(1.0, 0.01)))
    fixes = run("propagate", tmp_path / "log.csv", "--days", 1, "--degree", 4, "--mass", 1, "--area", 0.01, "--json")
    true = run("propagate", tmp_path / "true.opm", "--days", 1, "--degree", 4, "--json")
    assert "from a fit" in fixes.err
    assert np.linalg.norm(np.subtract(fixes.json["r_m"], true.json["r_m"])) < 100
