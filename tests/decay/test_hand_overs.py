"""Where a lifetime meets the weather, the forces, the fits and the files."""

import hashlib
import json
import math
from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from tests.cli.running import run
from tests.decay.cases import DAY, exponential, history, steady_msis
from tests.weather import samples

BODY = dm.Cannonball(100, 1.0)
RECORD = dm.SpaceWeather.bundled()
OPM = """CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2012-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = BALL
OBJECT_ID = 2000-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2012-03-01T00:00:00
X = 6778.137
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 4.7633
Z_DOT = 6.0098
MASS = 100
DRAG_AREA = 1
DRAG_COEFF = 3.0
"""
BURN = """MAN_EPOCH_IGNITION = 2012-03-03T00:00:00
MAN_DURATION = 0
MAN_DELTA_MASS = -1
MAN_REF_FRAME = RTN
MAN_DV_1 = 0
MAN_DV_2 = -0.02
MAN_DV_3 = 0
"""


def notes(result):
    return "; ".join(result.assumptions)


def numerical_days(state, forces):
    return dm.propagate(state, 10 * 365 * DAY, forces, tolerance_m=1.0).seconds[-1] / DAY


@pytest.fixture
def forecast(tmp_path):
    (tmp_path / "msfc.txt").write_text(samples.msfc())
    return tmp_path / "msfc.txt"


@pytest.mark.parametrize("scenario", ["constant:70", "mean-cycle:95", "cycle:23", "random:3"])
@pytest.mark.parametrize("until", [None, "2029-01-01"])
def test_a_weathers_own_future_holds_as_a_named_scenario_does(scenario, until):
    orbit, options = dm.MeanOrbit(420, 50, "2030-01-01"), {"samples": 3, "horizon_years": 5}
    own = dm.lifetime(orbit, BODY, atmosphere=dm.Thermo26(RECORD.extended(scenario, until)), **options)
    named = dm.lifetime(orbit, BODY, scenario=scenario, **options)
    assert (own.scenario, own.ensemble.random_sun) == (named.scenario, False)
    assert own.ensemble.lifetime_days.tolist() == named.ensemble.lifetime_days.tolist()


def test_a_forecast_files_percentile_holds_in_the_samples_and_after_its_end(forecast):
    orbit, options = dm.MeanOrbit(450, 50, "2027-01-01"), {"samples": 5, "horizon_years": 30}
    for percentile in (5, 95):
        air = dm.Thermo26(dm.SpaceWeather.from_file(forecast, percentile))
        own = dm.lifetime(orbit, BODY, atmosphere=air, **options)
        named = dm.lifetime(orbit, BODY, scenario=f"{forecast}:{percentile}", **options)
        assert own.ensemble.lifetime_days == pytest.approx(named.ensemble.lifetime_days, rel=0.1)
        assert own.sources == named.sources == ((str(forecast), hashlib.sha256(forecast.read_bytes()).hexdigest()),)


def test_json_records_the_weather_files_checksum(forecast):
    typed = ("--alt", 300, "--inclination", 50, "--time", "2027-03-01", "--mass", 100, "--area", 1)
    inputs = run("lifetime", *typed, "--weather", forecast, "--json").json["inputs"]
    assert inputs == [{"name": str(forecast), "sha256": hashlib.sha256(forecast.read_bytes()).hexdigest()}]


@pytest.mark.slow
def test_an_inverse_question_keeps_the_weathers_future():
    arguments, options = (0.3, BODY, 50, "2030-01-01"), {"probability": 0.8, "samples": 5, "horizon_years": 2}
    own = dm.highest_orbit(*arguments, atmosphere=dm.Thermo26(RECORD.extended("constant:70")), **options)
    assert own.alt_km == dm.highest_orbit(*arguments, scenario="constant:70", **options).alt_km


def test_a_future_that_is_overruled_is_named():
    orbit, air = dm.MeanOrbit(300, 50, "2020-01-01"), dm.Thermo26(RECORD.extended("constant:70"))
    for options in ({"scenario": "cycle:23"}, {"as_of": "2020-01-01", "indices": "forecast"}):
        assert "replaces the weather's own future" in notes(dm.lifetime(orbit, BODY, atmosphere=air, **options))


def test_random_futures_begin_after_a_users_daily_forecast(tmp_path):
    (tmp_path / "45.txt").write_text(samples.swpc_45_day())
    weather = dm.SpaceWeather.from_file(tmp_path / "45.txt")
    last, draws = weather.span[1], [weather.random_future(seed, until="2029-01-01") for seed in (0, 1)]
    assert [draw.at(last)["f107"] for draw in draws] == [weather.at(last)["f107"]] * 2
    assert draws[0].at("2028-06-01")["f107"] != draws[1].at("2028-06-01")["f107"]


@pytest.mark.parametrize(("day", "seconds", "push"), [(3.3, DAY, -6e-4), (10, 3 * DAY, -1e-4), (31.7, 600, -0.05)])
def test_a_push_between_two_break_times_is_flown(day, seconds, push):
    state = dm.MeanOrbit(450, 51.6, "2012-03-01").state()
    edges = state.epoch + np.array([day * DAY, day * DAY + seconds])
    pulse = dm.EmpiricalAcceleration([[0, 0, 0], [0, push, 0], [0, 0, 0]], boundaries=edges)
    forces = [dm.Gravity(2, order=0), dm.Drag(steady_msis(), BODY), pulse]
    assert dm.lifetime(state, forces).lifetime_days == pytest.approx(numerical_days(state, forces), rel=0.01)


def test_a_users_own_force_is_sampled_through_time_and_named():
    def pulse(t, r, v):
        return -6e-4 * v / math.sqrt(v[0] ** 2 + v[1] ** 2 + v[2] ** 2) * (2.3 * DAY < t < 3.3 * DAY)

    state = dm.MeanOrbit(400, 51.6, "2012-03-01").state()
    forces = [dm.Gravity(2, order=0), dm.Drag(steady_msis(), BODY)]
    declared = dm.Thrust(state.epoch + 2.3 * DAY, DAY, [-0.06, 0, 0], 100, frame="TNW")
    result = dm.lifetime(state, [*forces, dm.CustomForce(pulse, state.epoch)])
    assert result.lifetime_days == pytest.approx(numerical_days(state, [*forces, declared]), rel=0.01)
    assert "must be declared by its break times" in notes(result)


def test_an_attitude_table_stays_in_step_with_the_orbit():
    """The table keeps a plate edge-on to the flow. At other times of the same orbit it would not be."""
    state = dm.MeanOrbit(300, 0, "2020-01-01").state()
    seconds = np.arange(0, 1.2 * DAY, 120.0)
    r = dm.propagate(state, seconds, dm.Gravity(2, order=0)).r
    half = np.unwrap(np.arctan2(r[:, 1], r[:, 0])) / 2
    turning = np.column_stack([np.cos(half), 0 * half, 0 * half, np.sin(half)])
    plate = dm.Box(100, (0.01, 1, 1), attitude=dm.Attitude.table(state.epoch + seconds, turning))
    forces = [dm.Gravity(2, order=0), dm.Drag(steady_msis(), plate)]
    last, arc = dm.lifetime(state, forces, horizon_years=1 / 365.25).final_orbit, dm.propagate(state, DAY, forces)
    lost = [dm.MeanOrbit.of(state).semi_major_axis - end.semi_major_axis for end in (last, dm.MeanOrbit.of(arc.final))]
    assert lost[0] == pytest.approx(lost[1], rel=0.01)


def test_a_burn_at_the_start_is_made_and_one_outside_the_run_is_named():
    state, forces = dm.MeanOrbit(350, 51.6, "2012-03-01").state(), [dm.Gravity(2), dm.Drag(steady_msis(), BODY)]
    burns = [dm.Burn(time, [0, -30, 0]) for time in (state.epoch, "2012-02-01", "2020-01-01")]
    result = dm.lifetime(state, [*forces, *burns])
    assert result.lifetime_days == pytest.approx(numerical_days(state, [*forces, burns[0]]), rel=0.01)
    assert "not flown: the burn at 2012-02-01T00:00:00.000, the burn at 2020-01-01" in notes(result)


def test_a_fit_hands_on_its_fitted_drag():
    state, truth = dm.MeanOrbit(350, 51.6, "2012-03-01").state(), BODY.replace(cd=4.3)
    others = [dm.Gravity(4), dm.SunMoon()]
    flown = [*others, dm.Drag(steady_msis(), truth), dm.RadiationPressure(truth)]
    arc = dm.propagate(state, DAY / 2, flown, step=120)
    fit = dm.fit(arc.ephemeris, dm.Drag(steady_msis(), BODY), forces=[*others, dm.RadiationPressure(BODY)])
    expected, result = numerical_days(arc.final, flown), dm.lifetime(fit, samples=2)
    for road in (result, dm.lifetime(fit.final, fit.forces), dm.lifetime(fit.final, fit.drag)):
        assert road.lifetime_days == pytest.approx(expected, rel=0.01)
    assert (result.coefficient_source, result.ensemble.ballistic_spread) == ("fitted", pytest.approx(fit.drag_sigma))
    assert "in place of the fitted" in notes(dm.lifetime(fit, BODY))
    assert "cd_atmosphere_mismatch" in {note.code for note in dm.lifetime(fit, atmosphere=exponential()).assumptions}


@pytest.mark.parametrize("model", ["thermo26", "nrlmsise00"])
def test_a_fitted_cd_keeps_its_atmosphere_and_sigma_through_a_prediction_and_an_opm(model, tmp_path):
    state = dm.MeanOrbit(330, 51.6, "2019-03-01").state()
    drag = dm.Drag(dm.atmosphere_named(model), BODY.replace(cd=3.0))
    forces = [dm.Gravity(4), dm.SunMoon(), dm.RadiationPressure(drag.body)]
    arc = dm.propagate(state, DAY / 4, [*forces, drag], step=120)
    positions = dm.Ephemeris(arc.epoch, np.random.default_rng(0).normal(arc.r, 0.05))
    fit = dm.fit(positions, dm.Drag(drag.atmosphere, BODY), forces=forces)
    dm.write_ephemeris(path := tmp_path / "fitted.opm", fit.ephemeris)
    expected = numerical_days(arc.final, [*forces, drag])
    for source in (fit.predict(0.1), path):
        result = dm.lifetime(source, samples=2)
        assert result.lifetime_days == pytest.approx(expected, rel=0.02)
        assert result.ensemble.ballistic_spread == pytest.approx(fit.drag_sigma)
    assert run("lifetime", path, "--json").json["lifetime_days"] == pytest.approx(expected, rel=0.02)
    other = run("lifetime", path, "--model", "msis86", "--json").json
    assert "cd_atmosphere_mismatch" in {diagnostic["code"] for diagnostic in other["diagnostics"]}


def test_a_files_spacecraft_is_flown_and_each_option_overrides_its_own_value(tmp_path):
    (path := tmp_path / "ball.opm").write_text(OPM)
    stated, heavier = (run("lifetime", path, *options, "--json").json for options in ((), ("--mass", 200)))
    assert (stated["ballistic_coefficient_m2_kg"], heavier["ballistic_coefficient_m2_kg"]) == (0.03, 0.015)
    assert stated["inputs"] == [{"name": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}]
    for orbit in (path, dm.read_orbit(path), dm.start_from(path)):
        result = dm.lifetime(orbit)
        assert (result.lifetime_days, result.coefficient_source) == (stated["lifetime_days"], "stated")
    area = run("lifetime", path, "--solve", "area", "--years", stated["lifetime_days"] / 365.25, "--json").json
    assert area["area_m2"] == pytest.approx(1.0, rel=0.01)


def test_a_files_planned_burn_is_flown_unless_left_out(tmp_path):
    (path := tmp_path / "ball.opm").write_text(OPM + BURN)
    start = dm.start_from(path)
    forces = [dm.Gravity(7, order=0), dm.SunMoon(), dm.Drag(dm.Thermo26(), start.body)]
    for options, burns in (((), start.burns), (("--no-burns",), ())):
        days = run("lifetime", path, *options, "--json").json["lifetime_days"]
        assert days == pytest.approx(numerical_days(start.state, [*forces, *burns]), rel=0.01)
    assert "flown only if it has them" in notes(dm.lifetime(path, forces))


def test_a_files_covariance_spreads_the_samples_or_is_said_to_be_unused():
    state = dm.MeanOrbit(400, 0, "2020-01-01").state()
    covariance = np.zeros((6, 6))
    covariance[3:, 3:] = np.outer(state.v, state.v) / (state.v @ state.v) * 3.0**2
    options = {"atmosphere": exponential(), "samples": 40}
    starts = (dm.Start(state, covariance), state)
    wide, narrow = (dm.lifetime(start, BODY, **options).ensemble.lifetime_days for start in starts)
    assert np.std(np.log(wide / narrow)) == pytest.approx(2 * 3.0 / 1.131e-3 / 50e3, rel=0.3)
    assert "covariance is used only by Monte Carlo" in notes(dm.lifetime(starts[0], BODY, atmosphere=exponential()))


def test_noisy_fixes_are_fitted_before_they_start_a_lifetime(tmp_path):
    forces = [dm.Gravity(20), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), BODY)]
    arc = dm.propagate(dm.MeanOrbit(400, 97, "2012-03-01").state(), 3 * 3600, forces, step=10)
    fixes = dm.Ephemeris(arc.epoch, arc.r + 10 * np.random.default_rng(0).standard_normal(arc.r.shape))
    result = dm.lifetime(fixes, BODY)
    assert result.lifetime_days == pytest.approx(dm.lifetime(arc.final, BODY).lifetime_days, rel=2e-3)
    assert "fit" in notes(result)


@pytest.mark.parametrize(("coefficient", "days", "window"), [(0.04, 50, 30), (0.01, 60, 60), (0.015, 110, None)])
def test_an_automatic_calibration_takes_half_the_remaining_life(coefficient, days, window):
    sets = history(coefficient, days=days)[::4]
    result = dm.lifetime(sets, atmosphere=exponential(), calibrate_days="half-life")
    taken = (result.calibration.epoch[-1] - result.calibration.epoch[0]) / DAY
    assert taken == pytest.approx(window or result.lifetime_days / 2, abs=2.01)
    assert result.ballistic_coefficient == pytest.approx(coefficient, rel=0.015)
    assert f"chose a window of {taken:.0f} days" in notes(result)
    (row,) = dm.catalogue_lifetimes(sets, atmosphere=exponential(), calibrate_days="half-life").rows
    assert row.lifetime_days == result.lifetime_days


def test_angles_that_govern_a_transfer_orbit_are_stated_and_drawn():
    shape, body = {"apogee_km": 32050, "time": "2001-04-18"}, dm.Cannonball(2600, 20)
    result = dm.lifetime(dm.MeanOrbit(180, 19.3, **shape), body, horizon_years=5, samples=12)
    assert "assumes 0 for the node" in notes(result) and "to over 5 years" in notes(result)
    assert result.summary()["assumed_angles"] == result.summary()["monte_carlo"]["drawn_angles"] != []
    assert not result.comes_down_within(5) and 0 < result.ensemble.probability_within(5) < 1
    placed = dm.lifetime(dm.MeanOrbit(180, 19.3, raan_deg=0, argp_deg=0, **shape), body, horizon_years=5, samples=3)
    assert "assumes 0" not in notes(placed) and placed.ensemble.probability_within(5) == 0
    assert "assumes 0" not in notes(dm.lifetime(dm.MeanOrbit(400, 51.6, "2012-01-01"), BODY))


def test_a_run_that_stops_gives_the_orbit_from_which_another_goes_on():
    orbit, air = (
        dm.MeanOrbit(350, 63, "2012-01-01", apogee_km=700, raan_deg=10, argp_deg=70),
        {"atmosphere": steady_msis()},
    )
    whole, first = dm.lifetime(orbit, BODY, **air), dm.lifetime(orbit, BODY, horizon_years=0.5, **air)
    assert (whole.final_orbit, first.reentry_position) == (None, None)
    for start in (first.final_orbit, first.final):
        assert 0.5 + dm.lifetime(start, BODY, **air).lifetime_years == pytest.approx(whole.lifetime_years, rel=3e-3)
    assert "anywhere within about 63 degrees" in whole.position_caveat


def test_a_steep_reentry_is_where_the_propagator_puts_it():
    state = dm.MeanOrbit(20, 51.6, "2012-01-01", apogee_km=400).state()
    forces = [dm.Gravity(2), dm.Drag(steady_msis(), BODY)]
    result, (x, y, z) = dm.lifetime(state, forces), dm.propagate(state, DAY, forces).final.in_frame("ITRF")[0]
    geocentric = math.degrees(math.atan2(z, math.hypot(x, y)))
    assert result.reentry_position[0] == pytest.approx(geocentric, abs=0.2)
    assert result.reentry_position[1] == pytest.approx(math.degrees(math.atan2(y, x)), abs=0.01)
    assert "km along the track" in result.position_caveat


def resumed(path, body=BODY, start="2012-01-01", **options):
    """How many of four samples a run takes from the file. NRLMSISE-00 has no memory of earlier years' indices."""
    calls = []
    options = {"atmosphere": dm.NRLMSISE00()} | options
    dm.lifetime(
        dm.MeanOrbit(330, 50, start), body, samples=4, resume=path, progress=lambda *a: calls.append(a), **options
    )
    return 0 if calls else 4


def weather_with(folder, first, flux):
    days = np.datetime64(first) + np.arange(10)
    (folder / "own.csv").write_text("date,f107,ap\n" + "".join(f"{day},{flux},10\n" for day in days))
    return {"atmosphere": dm.NRLMSISE00(dm.SpaceWeather.from_file(folder / "own.csv"))}


def test_a_resume_file_survives_a_new_repr_and_other_indices_on_days_that_it_never_used(tmp_path, monkeypatch):
    path = tmp_path / "run"
    assert resumed(path) == 0
    for kind in (dm.Cannonball, dm.Drag, dm.Gravity, dm.NRLMSISE00, dm.SpaceWeather):
        monkeypatch.setattr(kind, "__repr__", lambda self: "reworded")
    assert resumed(path, **weather_with(tmp_path, "2026-11-01", 120)) == 4
    assert resumed(path, **weather_with(tmp_path, "2011-01-01", 120)) == 4
    with pytest.raises(dm.FileError, match="the weather on the days that line 2 used"):
        resumed(path, **weather_with(tmp_path, "2011-12-01", 120))


def test_samples_with_a_random_sun_do_not_resume_on_a_longer_record(tmp_path):
    resumed(tmp_path / "run", start="2030-01-01")
    assert resumed(tmp_path / "run", start="2030-01-01") == 4
    with pytest.raises(dm.FileError, match="weather"):
        resumed(tmp_path / "run", start="2030-01-01", **weather_with(tmp_path, RECORD.last_observed + 1, 120))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"body": BODY.replace(cd=2.201)}, "forces"),
        ({"body": BODY.replace(cr=1.4)}, "forces"),
        ({"atmosphere": dm.NRLMSISE00().with_wind(super_rotation=1.1)}, "forces"),
        ({"atmosphere": dm.Jacchia71()}, "model"),
        ({"mission": dm.Mission(0.1, hold_altitude=True)}, "mission"),
    ],
)
def test_a_resume_file_knows_the_forces_by_their_effect(tmp_path, change, named):
    resumed(tmp_path / "run")
    with pytest.raises(dm.FileError, match=f"other settings .*{named}"):
        resumed(tmp_path / "run", **change)


def test_a_resume_file_of_the_first_format_is_taken_up(tmp_path):
    """The file was begun by the first release."""
    path = tmp_path / "run"
    path.write_bytes(Path(__file__).with_name("version_1.resume").read_bytes())
    stored = [json.loads(line)[1]["lifetime_days"] for line in path.read_text().splitlines()[1:]]
    orbit, options = dm.MeanOrbit(330, 50, "2012-01-01", raan_deg=0), {"atmosphere": steady_msis(), "resume": path}
    for _ in range(2):
        assert dm.lifetime(orbit, BODY, samples=3, **options).ensemble.lifetime_days[:2].tolist() == stored
    for body in (BODY.replace(cr=1.0), dm.Cannonball(100, 1.1)):
        with pytest.raises(dm.FileError, match=r"other settings \(forces\)"):
            dm.lifetime(orbit, body, samples=3, **options)
