"""Where a lifetime's drag comes from by default, and the comparison with NRLMSISE-00."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import dragmodel as dm
from benchmarks.decay_data import spheres
from benchmarks.reentries import compute_error, read_starts
from dragmodel.decay.drag_forecast import forecast_drag
from tests.decay.cases import DAY, RADIUS, element_set, exponential, history, shifted, steady_msis

COEFFICIENT = 0.03
ORBIT = dm.MeanOrbit(400, 51.6, "2012-01-01")


@cache
def build_history(**options):
    return [replace(elements, bstar=3e-4) for elements in history(COEFFICIENT, **options)[::2]]


def run(element_sets, body=None, **options):
    return dm.lifetime(element_sets, body, atmosphere=exponential(), **options)


def list_codes(result):
    return [diagnostic.code for diagnostic in result.assumptions]


@pytest.mark.parametrize("body", [None, dm.Cannonball(100, 1.0)])
def test_a_history_is_calibrated_by_default(body):
    result = run(build_history(), body)
    assert result.ballistic_coefficient == pytest.approx(COEFFICIENT, rel=0.015)
    assert (result.coefficient_source, result.body.cd_atmosphere) == ("calibrated", exponential().name)
    assert "assumed_cd" not in list_codes(result)
    (row,) = dm.catalogue_lifetimes(build_history(), body, atmosphere=exponential()).rows
    assert row.lifetime_days == result.lifetime_days


def test_a_given_cd_is_kept_unless_a_calibration_is_requested():
    body = dm.Cannonball(100, 1.0, cd=2.0)
    result = run(build_history(), body)
    assert (result.body.cd, result.coefficient_source, list_codes(result)) == (
        2.0,
        "given",
        ["given_cd_not_calibrated"],
    )
    assert run(build_history(), body, calibrate_days="auto").body.cd == pytest.approx(3.0, rel=0.015)


def test_calibration_can_be_switched_off():
    result = run(build_history(), calibrate_days="off")
    assert (result.coefficient_source, result.lifetime_days) == ("bstar", run(build_history()[-1]).lifetime_days)


@pytest.mark.parametrize(
    "element_sets", [build_history()[:2], build_history(held_until=99)], ids=["short", "maintained"]
)
def test_a_history_that_cannot_be_calibrated_falls_back(element_sets):
    for body, source in ((None, "bstar"), (dm.Cannonball(100, 1.0), "assumed")):
        result = run(element_sets, body)
        assert (result.coefficient_source, list_codes(result)[0]) == (source, "calibration_failed")
        assert result.lifetime_days == run(element_sets[-1], body).lifetime_days


def test_a_decay_that_thrust_has_nearly_stopped_does_not_replace_the_body():
    result = run(history(5e-4, noise=0.1)[::4], dm.Cannonball(100, 1.0))
    assert (result.body.cd, list_codes(result)[0]) == (2.2, "calibration_failed")


@pytest.mark.parametrize(("bstar", "source"), [(3e-4, "bstar"), (5e-6, "calibrated")])
def test_a_very_slow_decay_does_not_replace_a_bstar_that_contradicts_it(bstar, source):
    element_sets = [replace(elements, bstar=bstar) for elements in history(5e-4, noise=0.1)[::4]]
    assert run(element_sets).coefficient_source == source


@pytest.mark.parametrize("calibrate_days", [None, "off"])
@pytest.mark.parametrize(("set_count", "change_rev_day"), [(1, -0.03), (2, -0.3), (2, 0.1)])
def test_a_run_starts_after_a_manoeuvre_in_the_last_sets(shared, calibrate_days, set_count, change_rev_day):
    element_sets = dm.read_element_sets(shared / "decay" / "43780_MOVE-II.tle")[40:60]
    options = {"calibrate_days": calibrate_days, "horizon_years": 0.1}
    expected = dm.lifetime(element_sets[:-set_count], **options).ballistic_coefficient
    burn_time = element_sets[-set_count].epoch + -DAY / 2
    for index in range(-set_count, 0):
        elements = element_sets[index]
        drift_deg = 360 * change_rev_day * float(elements.epoch - burn_time) / DAY
        element_sets[index] = replace(
            elements,
            mean_motion_rev_day=elements.mean_motion_rev_day + change_rev_day,
            mean_anomaly_deg=(elements.mean_anomaly_deg + drift_deg) % 360,
            bstar=-0.01 if set_count == 1 else elements.bstar,
        )
    result = dm.lifetime(element_sets, **options)
    assert result.orbit.epoch - element_sets[-1].epoch == pytest.approx(0, abs=1e-3)
    assert "orbit_changed" in list_codes(result)
    assert result.ballistic_coefficient == pytest.approx(expected, rel=0.03)


def test_a_last_set_with_a_wrong_mean_motion_is_skipped(shared):
    *element_sets, last = dm.read_element_sets(shared / "decay" / "43780_MOVE-II.tle")[40:60]
    result = dm.lifetime([*element_sets, replace(last, mean_motion_rev_day=last.mean_motion_rev_day - 0.03)])
    assert result.orbit.epoch - element_sets[-1].epoch == pytest.approx(0, abs=1e-3)


def test_the_drag_forecasts_error_is_relative_to_the_forecast():
    """The last of two long intervals has a tenth of the first's drag, and a day's life depends on it almost alone."""
    days = np.array([0.0, 200.0, 400.0])
    arguments = (np.full(2, 1e3), np.ones(2, dtype=bool), 1.0, np.full(3, np.nan), 1.0)
    observed = np.array([1e3, 1e2])
    forecast = forecast_drag(days, observed, *arguments)
    noise = np.random.default_rng(0).standard_normal((400, 3))
    ratios = [forecast_drag(days, observed + np.diff(row), *arguments).ratio for row in noise]
    assert forecast.relative_error == pytest.approx(np.std(ratios) / forecast.ratio, rel=0.15)


def test_a_requested_calibration_does_not_fall_back():
    with pytest.raises(dm.RangeError, match="no free decay"):
        run(build_history(held_until=99), calibrate_days="auto")


def test_a_calibrated_cd_far_from_the_bodys_is_reported():
    assert "implausible_calibrated_cd" in list_codes(run(build_history(), dm.Cannonball(100, 0.1)))


def test_sets_before_a_change_of_area_are_excluded():
    """The decay of the first 60 days is halved, as if a panel had then opened."""
    element_sets = history(0.01, days=130)[::10]
    boundary = element_sets[12].semi_major_axis
    result = run([shifted(one, -max(one.semi_major_axis - boundary, 0) / 2) for one in element_sets])
    assert result.ballistic_coefficient == pytest.approx(0.01, rel=0.02)
    assert "earlier_regime_excluded" in list_codes(result)


@pytest.mark.parametrize("life_days", [7, 90])
def test_the_drag_forecast_beats_even_windows_on_simulated_processes(life_days):
    random = np.random.default_rng(0)
    days = np.arange(200 + life_days)
    lags = abs(days[:, None] - days)
    covariance = 0.1**2 * np.exp(-lags / 2) + 0.1**2 * np.exp(-lags / 60)
    errors = []
    for ratios in 1 + random.multivariate_normal(np.zeros(len(days)), covariance, 200, method="cholesky"):
        past = ratios[:200].reshape(-1, 5).mean(axis=1)
        arguments = (1e3 * past, np.full(40, 1e3), np.ones(40, dtype=bool), 1.0, np.full(41, np.nan), life_days)
        estimates = [forecast_drag(5.0 * np.arange(41), *arguments).ratio, past[-1], past.mean()]
        errors.append(np.subtract(estimates, ratios[200:].mean()))
    forecast, last_interval, whole_history = np.std(errors, axis=0)
    assert forecast < min(last_interval, whole_history)


@pytest.mark.parametrize(("alt_km", "low", "high"), [(280, 1.005, 1.06), (600, 0.99, 1.01)])
def test_thermo26s_height_factor_raises_only_a_low_orbits_calibration(alt_km, low, high):
    """The sets are dense and follow the model, so only the factor separates "auto" from an even window."""
    atmosphere = dm.Thermo26(steady_msis().weather)
    orbit = dm.MeanOrbit(alt_km, 51.6, "2020-01-01")
    track = dm.lifetime(orbit, dm.Cannonball(100, 0.5), atmosphere=atmosphere, horizon_years=0.02).track
    days = np.arange(0.0, 7.1)
    sizes = RADIUS + 500 * np.interp(days, track.days, track.perigee_km + track.apogee_km)
    element_sets = [element_set(orbit.epoch + day * DAY, size, 51.6) for day, size in zip(days, sizes, strict=True)]
    weighted, even = (
        dm.lifetime(element_sets, atmosphere=atmosphere, calibrate_days=window, horizon_years=1)
        for window in ("auto", 30)
    )
    assert low < weighted.ballistic_coefficient / even.ballistic_coefficient < high


def test_an_inverse_question_calibrates_unless_it_seeks_the_area():
    options = {"atmosphere": exponential()}
    limit = dm.least_sail(0.1, build_history(), dm.Cannonball(100, 1.0), dm.Mission(0.05), **options)
    assert limit.lifetime.body.cd == pytest.approx(3.0, rel=0.015)
    days = run(build_history(), dm.Cannonball(100, 2.0), calibrate_days="off").lifetime_days
    assert dm.least_area(days / 365.25, build_history(), 100, **options).area_m2 == pytest.approx(2.0, rel=0.01)


def test_an_assumed_cd_suits_the_atmosphere_and_is_shown_as_assumed():
    """Case 13a."""
    result = dm.lifetime(ORBIT, dm.Cannonball(50, 0.181))
    assert result.lifetime_days == pytest.approx(676, rel=0.01)
    assert (result.body.cd, result.coefficient_source) == (2.4, "assumed")
    assert [note.values for note in result.assumptions if note.code == "assumed_cd"] == [
        {"cd": 2.4, "atmosphere": "Thermo26"}
    ]
    given = dm.lifetime(ORBIT, dm.Cannonball(50, 0.181, cd=2.4))
    assert (given.lifetime_days, given.coefficient_source) == (result.lifetime_days, "given")
    assert dm.least_area(result.lifetime_years, ORBIT, 50).area_m2 == pytest.approx(0.181, rel=0.01)


@pytest.mark.parametrize("attitude", ["tumbling", "velocity"])
def test_a_new_area_keeps_a_physical_bodys_drag_coefficient(attitude):
    """Case 13b. Three times the area is the same as a third of the mass."""
    body = dm.Box.cubesat("3U", attitude=attitude)
    for factor in (1, 3):
        result = dm.lifetime(ORBIT, body, mission=dm.Mission(1e-4, area_after_m2=factor * body.area_m2))
        expected = dm.lifetime(ORBIT, body.replace(mass_kg=body.mass_kg / factor))
        assert result.lifetime_days == pytest.approx(expected.lifetime_days, rel=3e-3)
        assert result.budget.phases[-1].body.area_m2 == factor * body.area_m2


def correct_density(atmosphere, start, days, factor):
    seconds = np.arange(0, days * DAY, 600)
    angle = 2 * np.pi * seconds / 5580
    longitude = (180 * (np.cos(angle) < 0) - seconds / 240) % 360
    points = {
        "time": start + seconds,
        "lat_deg": np.degrees(np.arcsin(np.sin(angle))),
        "lon_deg": longitude,
        "alt_km": 400.0,
    }
    source = points | {"rho": factor * atmosphere.at(**points).rho}
    return atmosphere.with_correction(dm.assimilate(atmosphere, [source], workers=1))


@pytest.mark.slow
def test_a_fit_under_a_correction_keeps_its_drag_after_the_fade(tmp_path):
    """Case 13c."""
    corrected = correct_density(steady_msis(), ORBIT.epoch, 2, 0.7)
    gravity = dm.Gravity(4)
    true_forces = [gravity, dm.Drag(steady_msis(), dm.Cannonball(50, 0.5, cd=0.7 * 2.2))]
    truth = dm.propagate(ORBIT.state(), DAY, true_forces, step=60)
    positions = dm.Ephemeris(truth.epoch, np.random.default_rng(0).normal(truth.r, 0.05))
    expected = dm.lifetime(truth.final, true_forces).lifetime_days
    for atmosphere, expected_factors in ((corrected, [0.7]), (steady_msis(), [])):
        fit = dm.fit(positions, dm.Drag(atmosphere, dm.Cannonball(50, 0.5)), forces=[gravity])
        dm.write_ephemeris(tmp_path / "fit.opm", dm.propagate(fit.final, 60, fit.forces).ephemeris)
        for orbit in (fit, tmp_path / "fit.opm", dm.start_from(tmp_path / "fit.opm", atmosphere=corrected)):
            result = dm.lifetime(orbit, atmosphere=corrected)
            assert result.lifetime_days == pytest.approx(expected, rel=0.02)
            factors = [
                note.values["factor"] for note in result.assumptions if note.code == "correction_factor_retained"
            ]
            assert factors == pytest.approx(expected_factors, rel=0.02)


@pytest.mark.parametrize("calibrate_days", [None, "off"])
def test_element_sets_under_a_correction_keep_their_drag_after_the_fade(calibrate_days):
    element_sets = build_history()[:8]
    corrected = correct_density(steady_msis(), element_sets[0].epoch, 7, 0.7)
    expected, result = (
        dm.lifetime(element_sets, atmosphere=air, calibrate_days=calibrate_days) for air in (steady_msis(), corrected)
    )
    assert result.ballistic_coefficient == pytest.approx(expected.ballistic_coefficient / 0.7, rel=0.02)
    assert result.lifetime_days == pytest.approx(expected.lifetime_days, rel=0.01)
    given = dm.lifetime(element_sets, dm.Cannonball(100, 1.0, cd=2.2), atmosphere=corrected)
    assert "correction_factor_retained" not in list_codes(given)


@pytest.mark.parametrize(
    ("orbit", "body", "options"),
    [
        (ORBIT, dm.Cannonball(50, 0.5), {"mission": dm.Mission(0.2, hold_altitude=True, area_after_m2=2.0)}),
        (ORBIT, dm.Cannonball(50, 0.5, cd=2.6), {"as_of": "2012-01-01", "scenario": "constant:200"}),
        (build_history()[::3], None, {}),
        (build_history()[-1], None, {}),
    ],
    ids=["assumed", "given", "calibrated", "bstar"],
)
def test_the_comparison_is_the_run_that_nrlmsise00_would_give(orbit, body, options):
    result = dm.lifetime(orbit, body, **options)
    assert "nrlmsise00" not in vars(result), "it is computed only on demand"
    expected = dm.lifetime(orbit, body, atmosphere=dm.NRLMSISE00(), **options)
    assert result.summary()["nrlmsise00"]["lifetime_days"] == expected.lifetime_days != result.lifetime_days
    assert expected.nrlmsise00 is expected


def test_a_result_pickles_with_its_comparison():
    result = dm.lifetime(ORBIT, dm.Cannonball(50, 0.5), atmosphere=dm.Thermo26(steady_msis().weather))
    assert pickle.loads(pickle.dumps(result)).nrlmsise00.lifetime_days == result.nrlmsise00.lifetime_days


def test_the_comparison_converts_a_fitted_cd_to_the_same_drag():
    """At solar minimum NRLMSISE-00 is much denser than Thermo26."""
    orbit = dm.MeanOrbit(400, 51.6, "2019-07-20")
    result = dm.lifetime(orbit, dm.Cannonball(50, 0.5).replace(cd=2.5, cd_atmosphere="Thermo26"), horizon_years=0.01)
    assert result.nrlmsise00.body.cd < 2.0
    assert result.nrlmsise00.body.cd_atmosphere == "NRLMSISE-00"
    losses = [orbit.semi_major_axis - run.final_orbit.semi_major_axis for run in (result, result.nrlmsise00)]
    assert losses[1] == pytest.approx(losses[0], rel=0.05)


def test_four_real_spheres_come_within_eight_percent_from_mass_and_area(shared):
    for sphere, elements, reentry in spheres(shared):
        result = dm.lifetime(elements, dm.Cannonball(sphere["mass_kg"], sphere["area_m2"]))
        assert result.lifetime_days == pytest.approx((reentry - elements.epoch) / DAY, rel=0.08)


@pytest.mark.slow
def test_real_reentries_have_a_median_error_within_the_target(shared):
    """Every fourth start of up to a year, pooled, since a quarter of one lead is too few for a median."""
    starts = [start for start in read_starts(shared) if start.lead_days <= 365][::4]
    errors = [compute_error(start) for start in starts]
    assert np.isfinite(errors).all()
    assert np.median(np.abs(errors)) <= 0.061
