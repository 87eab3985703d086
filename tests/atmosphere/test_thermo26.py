"""What Thermo26 promises beyond the contract of every atmosphere."""

import itertools
import math

import numpy as np
import pytest

import dragmodel as dm
from benchmarks.decay_data import spheres
from benchmarks.measured_density import swarm, swarm_b
from dragmodel.atmosphere.thermo26.coefficients import BUNDLED, bundled
from dragmodel.atmosphere.thermo26.indices import memory_series
from tools.thermo26 import scores, training_set
from tools.thermo26.fitting import fit_density
from tools.thermo26.training_set import less_each_source

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

RECORD = dm.SpaceWeather.bundled()
DAY = 86400.0


def scattered(count, first="1958-01-01", years=80, seed=1):
    days, lat, lon = np.random.default_rng(seed).uniform([0, -90, -180], [years * 365, 90, 180], (count, 3)).T
    return np.datetime64(first, "s") + (days * DAY).astype("m8[s]"), lat, lon


def factor(weather, alt_km, points, **settings):
    return dm.Thermo26(weather, **settings).at(*points, alt_km).rho / dm.NRLMSISE00(weather).at(*points, alt_km).rho


def global_mean(weather, alt_km):
    return dm.Thermo26(weather).at(*scattered(200, "2026-01-01", 1), np.array(alt_km)[:, None]).rho.mean(axis=1)


@pytest.mark.parametrize("alt_km", [0, 80, 120, 1600, 2000, 36000, 100_000])
def test_it_is_nrlmsise00_far_below_and_above_the_data(alt_km):
    np.testing.assert_allclose(factor(RECORD, alt_km, scattered(100)), 1, rtol=1e-12)


def test_the_correction_is_bounded_for_any_indices():
    heights = np.geomspace(100, 3000, 40)[:, None]
    for flux, excess, ap in itertools.product((55, 70, 150, 300, 400), (0.9, 1, 1.25), (0, 15, 400)):
        ratio = factor(dm.SpaceWeather.constant(flux * excess, flux, ap), heights, scattered(30, "2020-01-01", 10))
        assert ratio.min() > 0.2
        assert ratio.max() < 4.5


def test_every_species_takes_the_factor_of_the_density_and_the_temperature_none():
    points = *scattered(200), np.linspace(100, 1500, 200)
    ours, plain = dm.Thermo26(RECORD).at(*points), dm.NRLMSISE00(RECORD).at(*points)
    np.testing.assert_array_equal(ours.temperature, plain.temperature)
    for name, number in plain.number_density.items():
        np.testing.assert_allclose(ours.number_density[name], number * ours.rho / plain.rho, rtol=1e-12)


def test_the_mean_density_rises_with_a_steady_flux_and_a_steady_ap():
    heights = [250, 400, 550, 800]
    by_flux = [global_mean(dm.SpaceWeather.constant(flux, flux, 15), heights) for flux in range(65, 300, 20)]
    assert (np.diff(by_flux, axis=0) > 0).all()
    for flux in (70, 150, 230):
        by_ap = [global_mean(dm.SpaceWeather.constant(flux, flux, ap), heights[:3]) for ap in (4, 15, 45, 100, 400)]
        assert (np.diff(by_ap, axis=0) > 0).all()


@pytest.mark.parametrize(("flux", "ap"), [(70, 4), (150, 15), (250, 45)])
def test_a_constant_scenario_comes_to_the_air_of_constant_weather(flux, ap):
    points = *scattered(50, "2040-01-01", 2), 400
    scenario = dm.Thermo26(RECORD.extended(f"constant:{flux},{ap}", until="2045-01-01"), ap_mode="daily").at(*points)
    np.testing.assert_allclose(
        scenario.rho, dm.Thermo26(dm.SpaceWeather.constant(flux, flux, ap)).at(*points).rho, 1e-4
    )


def test_an_exponential_mean_equals_its_integral():
    time, memory = float(dm.Epoch.of("2024-05-12T01:30").utc), 8 * 3600
    ages = np.arange(5.0, 30 * memory, 10.0)
    expected = np.average(RECORD.ap.at(time - ages), weights=np.exp(-ages / memory))
    assert memory_series(RECORD)["ap_8h"].at(time) == pytest.approx(expected, rel=1e-6)


def test_as_of_hides_the_great_storm_and_keeps_the_days_before_it():
    known, everything = (dm.Thermo26(weather) for weather in (RECORD.as_of("2024-05-09"), RECORD))
    before = "2024-05-08T20:00"
    for name in memory_series(RECORD):
        assert known.indices(before)[name] == pytest.approx(everything.indices(before)[name], rel=1e-12)
    assert known.indices("2024-05-11T12:00")["ap_24h"] < 30 < 150 < everything.indices("2024-05-11T12:00")["ap_24h"]


def test_a_random_future_gives_the_same_air_whatever_span_is_drawn():
    points = *scattered(50, "2044-01-01", 1), 450
    whole, part = (RECORD.random_future(3, start, "2046-01-01") for start in (None, "2044-01-01"))
    np.testing.assert_allclose(dm.Thermo26(part).at(*points).rho, dm.Thermo26(whole).at(*points).rho, rtol=1e-9)


def test_the_trend_can_be_set_or_switched_off_and_pivots_on_2026():
    def change(year, **settings):
        model = dm.Thermo26(dm.SpaceWeather.constant(), **settings)
        return np.mean(model.at(f"{year}-01-01T12:00", *globe).rho / steady.at("2026-01-01T12:00", *globe).rho)

    globe = *scattered(100)[1:], 400
    steady = dm.Thermo26(dm.SpaceWeather.constant(), trend_per_decade=0)
    assert change(2076, trend_per_decade=0) == pytest.approx(1, rel=1e-12)
    assert change(2026) == pytest.approx(1, rel=1e-5)
    assert math.log(change(2076)) == pytest.approx(5 * math.log(0.98), rel=0.15)
    assert math.log(change(2076, trend_per_decade=-0.05)) == pytest.approx(5 * math.log(0.95), rel=0.15)
    with pytest.raises(dm.RangeError, match="trend_per_decade = -2"):
        dm.Thermo26(trend_per_decade=-2)


@pytest.mark.parametrize(("trend", "words"), [(-0.03, "-3.0% a decade"), (0, "switched off")])
def test_a_lifetime_states_the_trend(trend, words):
    atmosphere = dm.Thermo26(dm.SpaceWeather.constant(), trend_per_decade=trend)
    result = dm.lifetime(dm.MeanOrbit(350, 51, "2030-01-01"), dm.Cannonball(4, 0.03), atmosphere=atmosphere)
    (diagnostic,) = atmosphere.long_term_assumptions()
    assert diagnostic in result.assumptions
    assert words in diagnostic
    assert (diagnostic.code, diagnostic.values) == ("cooling_trend", {"trend_per_decade": trend})


def test_a_default_sphere_has_the_closed_form_cd_of_tu_delfts_accommodation():
    """In nearly pure oxygen, at a speed ratio of about 7.5."""
    atmosphere, state = dm.Thermo26(dm.SpaceWeather.constant()), dm.State.from_elements("2026-01-01", 6778e3, 0, 90)
    expected = 2 + 2 / 7.5**2 + 2 * math.sqrt(math.pi) / 3 * math.sqrt(0.15 / 2 + 0.85 * 2 * 8314 * 300 / 16 / 7670**2)
    found = dm.Drag(atmosphere, dm.Sphere(10, 0.5)).coefficient(state.epoch, state.r, state.v)
    assert found == pytest.approx(expected, rel=0.005)


def test_the_released_coefficients_are_frozen():
    """A better fit is a model of another name. These densities were those of the release."""
    air = dm.Thermo26(RECORD).at(["2008-07-01T03:00", "2024-05-11T09:00"], [-30, 65], [100, -20], [480, 300])
    np.testing.assert_allclose(air.rho, [5.9665153e-14, 3.5907423e-11], rtol=1e-6)


def test_it_beats_nrlmsise00_on_densities_that_it_was_not_fitted_to_and_knows_its_scatter(shared):
    for track in (swarm(shared / "density", 10), swarm_b(shared / "density")):
        place = track.time, track.lat_deg, track.lon_deg, track.alt_km
        air = dm.Thermo26(RECORD).at(*place)
        ours, plain = np.log(track.rho / air.rho), np.log(track.rho / dm.NRLMSISE00(RECORD).at(*place).rho)
        assert ours.std() < plain.std()
        assert abs(ours.mean()) < abs(plain.mean()) / 2
        assert ours.std() == pytest.approx(np.sqrt(np.mean(air.scatter**2)), rel=0.3)


@pytest.fixture(scope="module")
def data(shared):
    return training_set.load(shared / "training", dm.Thermo26(RECORD), training_set.SEED)


@pytest.mark.slow
def test_the_trainer_rebuilds_the_bundled_coefficients(data):
    everything = {name: np.ones(len(part.observed), dtype=bool) for name, part in data.items()}
    rebuilt = fit_density(dm.Thermo26(RECORD), data, everything)._refitted
    assert rebuilt.density == pytest.approx(dict(bundled().density), abs=1e-5), BUNDLED
    assert rebuilt.offset == pytest.approx(bundled().offset, abs=1e-5), BUNDLED


@pytest.mark.slow
def test_the_held_out_scores_meet_their_targets(data):
    found = scores.hold_out(dm.Thermo26(RECORD), data)
    daily, later = found.by_year["daily"], {name: np.isfinite(values) for name, values in found.forward.items()}
    for residuals, scatter, bias in (
        (daily, 0.200, 0.03),
        (found.forward["daily"][later["daily"]], 0.214, 0.05),
        (found.by_year["swarm_means"], 0.142, 0.03),
        (found.by_year["storms"], 0.149, 0.03),
        (daily[data["daily"].observed.source == "goce"], 0.135, 0.03),
    ):
        assert residuals.std() <= scatter
        assert abs(residuals.mean()) <= bias
    months = found.forward["month"][later["month"]]
    assert less_each_source(months, data["month"].observed.source[later["month"]]).std() <= 0.115
    for band in scores.scatter_by_band(data, found, RECORD):
        assert band.stated == pytest.approx(band.held_out, rel=0.2), band
    for band in scores.score_high_decays(data, found):
        assert band.thermo26 < band.nrlmsise00, band
        assert band.thermo26 < 1.05 * band.without_extrapolation, band


@pytest.mark.slow
def test_four_real_spheres_come_down_within_eight_percent_with_their_years_held_out(data, shared):
    for sphere, elements, reentry in spheres(shared):
        years = range(int(elements.epoch.iso()[:4]), int(reentry.iso()[:4]) + 1)
        atmosphere = scores.without_years(dm.Thermo26(RECORD), data, list(years))
        result = dm.lifetime(elements, dm.Sphere(sphere["mass_kg"], sphere["diameter_m"]), atmosphere=atmosphere)
        assert result.lifetime_days == pytest.approx((reentry - elements.epoch) / DAY, rel=0.08), sphere["name"]
