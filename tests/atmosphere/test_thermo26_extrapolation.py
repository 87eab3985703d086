"""Thermo26 above 550 km, and what must stay as released. The files in released/ were written by commit 6ac1f94."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from benchmarks import tracking_arcs
from dragmodel.atmosphere import rows
from dragmodel.atmosphere.thermo26.extrapolation import MAX_TAPERED_DEFICIT, TAPER_END, TAPER_START
from tests.atmosphere.sampling import differenced, sampled
from tests.atmosphere.test_thermo26 import RECORD, scattered

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

RELEASED = Path(__file__).with_name("released")
CORRECTION_PATH = RELEASED / "thermo26_correction.json"
RECORD_YEARS = 68
EXTREME_INDICES = list(itertools.product((60, 100, 150, 250, 400), (1, 1.25), (0, 50, 200, 400)))
"""The mean flux, the daily flux over the mean flux, and Ap."""
BATES_PROFILE_BASE_KM = 123.435
"""Below this height NRLMSISE-00's own density can rise with height, near the poles in a great storm."""


def assert_density_falls(weather, points, alt_km, **settings):
    """Assert DRHODZ < 0, except at the points under `BATES_PROFILE_BASE_KM` where NRLMSISE-00's is not."""
    drhodz = dm.Thermo26(weather, **settings).at(*points, alt_km, composition=False, threads=1).drhodz
    *failed_points, failed_km = (values[~(drhodz < 0)] for values in np.broadcast_arrays(*points, alt_km))
    if failed_km.size:
        assert failed_km.max() < BATES_PROFILE_BASE_KM
        assert (dm.NRLMSISE00(weather).at(*failed_points, failed_km).drhodz >= 0).all()


def sample_heights(count):
    return np.random.default_rng(2).uniform(100, 2500, count)


def test_values_up_to_550_km_match_the_release():
    table = np.genfromtxt(RELEASED / "thermo26.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    air = dm.Thermo26(RECORD).at(table["time"], table["lat_deg"], table["lon_deg"], table["alt_km"])
    for name in ("rho", "drhodz", "drho_dlat", "drho_dlon", "scatter"):
        np.testing.assert_allclose(getattr(air, name), table[name], rtol=1e-10, err_msg=name)


def test_a_point_does_not_depend_on_higher_points_in_its_batch():
    points = scattered(64)
    alt_km = np.tile([400.0, 550.0, 900.0, 140.0], 16)
    is_low = alt_km <= 550
    mixed = dm.Thermo26(RECORD).at(*points, alt_km)
    low = dm.Thermo26(RECORD).at(*(values[is_low] for values in points), alt_km[is_low])
    for name in ("rho", "drhodz", "drho_dlat", "scatter"):
        np.testing.assert_array_equal(getattr(mixed, name)[is_low], getattr(low, name))


def test_density_falls_at_the_reported_point():
    assert dm.Thermo26(RECORD).at("2008-07-24T12:04", 81, -110, 1510).drhodz < 0


@pytest.mark.parametrize("count", [50_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_density_falls_with_height_over_the_weather_record(count):
    assert_density_falls(RECORD, scattered(count, years=RECORD_YEARS), sample_heights(count))


@pytest.mark.parametrize("storm", ["1960-11-12", "1989-03-13", "2003-10-29", "2024-05-10"])
def test_density_falls_with_height_through_a_great_storm(storm):
    assert_density_falls(RECORD, scattered(20_000, storm, years=5 / 365), sample_heights(20_000))


def test_density_falls_with_height_under_extreme_constant_weather():
    for flux, daily_ratio, ap in EXTREME_INDICES:
        weather = dm.SpaceWeather.constant(flux * daily_ratio, flux, ap)
        assert_density_falls(weather, scattered(3000, years=140, seed=flux + ap), sample_heights(3000))


@pytest.mark.parametrize("trend", [-0.05, -0.02, 0.05])
def test_density_falls_with_height_in_a_random_future(trend):
    weather = RECORD.random_future(1, "2090-01-01", "2112-01-01")
    assert_density_falls(weather, scattered(20_000, "2090-01-01", 21), sample_heights(20_000), trend_per_decade=trend)


def test_the_steepest_taper_is_flatter_than_nrlmsise00s_profile():
    """This inequality makes the density fall above the transition, whatever the coefficients and the trend."""
    alt_km = np.linspace(TAPER_START, TAPER_END, 43)[:, None] / 1e3
    log_range = math.log(TAPER_END / TAPER_START)
    x = np.log(alt_km / alt_km[0]) / log_range
    taper_slope = 30 * x**2 * (1 - x) ** 2 / (log_range * alt_km * 1e3)
    constants = (dm.SpaceWeather.constant(flux * ratio, flux, ap) for flux, ratio, ap in EXTREME_INDICES)
    for weather in (RECORD, *constants):
        air = dm.NRLMSISE00(weather).at(*scattered(200), alt_km, composition=False)
        assert (MAX_TAPERED_DEFICIT * taper_slope * air.scale_height).max() < 1


def test_the_analytic_gradient_matches_differences():
    times, lat_deg, lon_deg = scattered(400, years=RECORD_YEARS)
    heights = np.r_[np.geomspace(540e3, 2500e3, 396), TAPER_START, 750e3, 900e3, TAPER_END]
    points = dm.Epoch.of(times).utc, heights, np.radians(lat_deg), np.radians(lon_deg)
    model = dm.Thermo26(RECORD)
    air = sampled(model, points)
    for direction, (step, tolerance) in enumerate([(5.0, 1e-13), (1e-5, 1e-7), (1e-5, 1e-7)]):
        error = air[rows.DENSITY + 1 + direction] - differenced(model, points, direction, step)[rows.DENSITY]
        assert np.abs(error / air[rows.DENSITY]).max() < tolerance


@pytest.mark.parametrize("alt_km", [550, 750, 900, 1600])
def test_the_second_derivative_is_continuous_at_each_breakpoint(alt_km):
    air = dm.Thermo26(RECORD).at(*scattered(100), alt_km + np.array([[-1e-3], [0], [1e-3]]))
    np.testing.assert_allclose(*np.diff(air.drhodz, axis=0), rtol=1e-3)


def test_a_correction_written_by_the_release_applies_unchanged(tmp_path):
    correction = dm.read_correction(CORRECTION_PATH)
    atmosphere = dm.Thermo26(dm.SpaceWeather.constant(150, 150, 15)).with_correction(correction)
    assert atmosphere.at("2024-03-01T03:00", 0, 0, 400).rho == pytest.approx(3.86942168718466e-12, rel=1e-10, abs=0)
    assert correction.digest == json.loads(CORRECTION_PATH.read_text())["sha256"]
    assert [diagnostic.code for diagnostic in correction.assumptions] == ["stored_assumption"]
    correction.write(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_text() == CORRECTION_PATH.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "week"), tracking_arcs.ARCS)
def test_a_laser_ranged_spheres_cd_is_as_near_a_spheres_as_under_nrlmsise00(shared, name, week):
    """LARES and Ajisai are near the end of the taper, where the two models agree to a tenth of Cd's sigma."""
    data = tracking_arcs.ranges(name, week)
    thermo26, nrlmsise00 = (
        dm.fit(data, dm.Drag(model(RECORD), tracking_arcs.BODIES[name]), initial=tracking_arcs.guess(name, week))
        for model in (dm.Thermo26, dm.NRLMSISE00)
    )
    improvement = abs(nrlmsise00.cd[0] - 2.4) - abs(thermo26.cd[0] - 2.4)
    assert improvement > (3 if name == "Starlette" else -0.1) * nrlmsise00.cd_sigma[0]
