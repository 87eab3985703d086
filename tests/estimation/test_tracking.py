import numpy as np
import pytest

from dragmodel.earth import State
from dragmodel.errors import DragModelWarning, InputError, collect_diagnostics
from dragmodel.estimation.measurements.ranging import FromStations
from dragmodel.forces.spans import Scaled
from dragmodel.tracking import Station, Tracking, simulate_tracking
from tests.estimation.simulated import START, TRUE_DRAG, chi_square, quick_fit, state_error, truth
from tests.tracking.samples import TDM, read

STATIONS = [Station("north", 49.1, 12.9, 660), Station("south", -29.0, 115.3, 240), Station("west", 39.0, -76.8)]
TRUTH = truth(24, 30.0)
POOR_GUESS = State(START.epoch, START.r + 1e3, START.v + 1.0)


def test_simulated_values_match_the_earth_fixed_geometry():
    from astropy.coordinates import EarthLocation

    data = simulate_tracking(TRUTH, STATIONS[0], range_sigma_m=1e-9, range_rate_sigma_m_s=1e-12, min_elevation_deg=20)
    site = np.array([x.to_value("m") for x in EarthLocation.from_geodetic(12.9, 49.1, 660).geocentric])

    def distance(shift):
        return np.linalg.norm(TRUTH.at(data.epoch + shift).in_frame("ITRF")[0] - site, axis=1)

    assert data.range_m == pytest.approx(distance(0.0), abs=1e-4)
    assert data.range_rate_m_s == pytest.approx((distance(0.05) - distance(-0.05)) / 0.1, abs=0.02)
    assert 400e3 < data.range_m.min() < data.range_m.max() < 1_200e3


@pytest.mark.parametrize(
    "sigmas",
    [{"range_sigma_m": 0.5}, {"range_rate_sigma_m_s": 1e-3}, {"range_sigma_m": 2.0, "range_rate_sigma_m_s": 1e-3}],
)
def test_errors_from_a_poor_guess_match_the_covariance(sigmas):
    ratios = []
    for seed in range(8):
        result = quick_fit(simulate_tracking(TRUTH, STATIONS, seed=seed, **sigmas), initial=POOR_GUESS)
        assert result.converged
        assert result.rms == pytest.approx(list(sigmas.values()), rel=0.25)
        error = np.append(
            state_error(result.state, TRUTH.at(result.state.epoch)), [result.cd[0] - 2.9, result.cr - 1.8]
        )
        ratios.append(chi_square(error, result.covariance))
    assert np.mean(ratios) == pytest.approx(1.0, abs=0.5)
    assert result.rms_3d_m is None
    assert result.predict(6, truth=truth(30)).max_error_m < 20


def test_a_wild_range_is_left_out():
    data = simulate_tracking(TRUTH, STATIONS, range_sigma_m=0.5, seed=1)
    ranges = data.range_m + 300 * (np.arange(len(data)) == 50)
    result = quick_fit(Tracking(data.epoch, data.stations, range_m=ranges, range_sigma_m=0.5), initial=POOR_GUESS)
    assert np.flatnonzero(~result.used).tolist() == [50]


def test_one_pass_of_ranges_is_never_converged():
    data = simulate_tracking(truth(24, 10.0), STATIONS[0], range_sigma_m=1.0, seed=0)
    with pytest.warns(DragModelWarning, match="did not converge"):
        assert not quick_fit(data, initial=START, hours=0.2, cd_sigma=0, cr_sigma=0).converged


def test_bad_tracking_is_named():
    times = TRUTH.epoch[:2]
    for call, message in [
        (lambda: Station("x", 100, 0), "lat_deg = 100"),
        (lambda: Tracking(times, STATIONS, range_m=[1, 2], range_sigma_m=1), "2 times but 3 stations"),
        (lambda: Tracking(times, "north", range_m=[1, 2]), "not a Station"),
        (lambda: Tracking(times, STATIONS[0]), "needs range_m"),
        (lambda: Tracking(times, STATIONS[0], range_m=[1, 2]), "needs range_sigma_m"),
        (lambda: Tracking(times, STATIONS[0], range_m=[1], range_sigma_m=1), "one value for each"),
        (lambda: simulate_tracking(TRUTH, STATIONS), "what is measured"),
        (lambda: simulate_tracking(TRUTH, Station("pole", 90, 0), range_sigma_m=1), "no station sees"),
        (lambda: quick_fit(simulate_tracking(TRUTH, STATIONS, range_sigma_m=1)), "first guess"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


NETWORK = [*STATIONS, Station("east", 36.0, 140.0), Station("cape", -25.9, 27.7), Station("andes", -16.5, -71.5)]
RANGES = simulate_tracking(TRUTH, NETWORK, range_sigma_m=0.02, seed=2)
NAMES = np.array([station.name for station in RANGES.stations])


def ranges_with(errors, **options):
    data = Tracking(RANGES.epoch, RANGES.stations, range_m=RANGES.range_m + errors, range_sigma_m=0.02)
    return quick_fit(data, **{"initial": TRUTH} | options)


def miss(result):
    return np.linalg.norm(result.ephemeris.r - TRUTH.at(result.ephemeris.epoch).r, axis=1).max()


def test_a_station_that_is_metres_off_is_left_out_and_named():
    with pytest.warns(DragModelWarning, match="station cape is bad"):
        result = ranges_with(5.0 * (NAMES == "cape"))
    assert result.tracking.bad_stations == ("cape",)
    assert np.array_equal(~result.used, NAMES == "cape")
    assert result.tracking.rms_range_m == pytest.approx(0.02, rel=0.15)
    assert miss(result) < 0.1


def test_a_noisy_station_is_kept_with_a_low_weight():
    with pytest.warns(DragModelWarning, match="station north is bad: its RMS"):
        result = ranges_with(np.random.default_rng(0).normal(0, 1.0, len(NAMES)) * (NAMES == "north"))
    assert result.tracking.left_out == 0
    assert miss(result) < 0.1


@pytest.mark.parametrize("bias", ["station", "pass"])
def test_biases_are_recovered_however_large(bias):
    groups = np.unique(NAMES, return_inverse=True)[1] if bias == "station" else RANGES.passes
    true = np.random.default_rng(1).normal(0, 1.0, groups.max() + 1)
    true[2] = 300.0
    result = ranges_with(true[groups], bias=bias)
    found, sigma = np.array([(one.value, one.sigma) for one in result.tracking.biases]).T
    assert result.tracking.left_out == 0
    assert (np.abs(found - true) < 4 * sigma).all()
    assert np.median(sigma) < 0.05


def test_the_centre_of_mass_offset_lengthens_the_ranges():
    assert ranges_with(-0.5, com_offset_m=0.5).tracking.rms_range_m == pytest.approx(0.02, rel=0.15)
    with pytest.raises(InputError, match="bias_sigma_m needs ranges and bias"):
        ranges_with(0.0, bias_sigma_m=1)


@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
@pytest.mark.parametrize("curvature", [0.0, 1e-3])
def test_doppler_drifts_are_recovered_and_a_curvature_only_where_there_is_one(curvature):
    data = simulate_tracking(truth(24, 10.0), STATIONS, range_rate_sigma_m_s=0.05, seed=3)
    offsets, drifts = np.random.default_rng(4).normal(0, [[200], [0.5]], (2, data.passes.max() + 1))
    middles = np.array([np.mean(data.epoch.tai[data.passes == k][[0, -1]]) for k in range(len(drifts))])
    t = data.epoch.tai - middles[data.passes]
    rates = data.range_rate_m_s + offsets[data.passes] + drifts[data.passes] * t + curvature * t**2
    drifting = Tracking(data.epoch, data.stations, range_rate_m_s=rates, range_rate_sigma_m_s=0.05)
    result = quick_fit(drifting, initial=TRUTH, bias="pass")
    kinds = [one.kind for one in result.tracking.biases]
    assert ("range rate curvature" in kinds) == bool(curvature)
    assert [one.value for one in result.tracking.biases if "drift" in one.kind] == pytest.approx(drifts, abs=0.01)
    assert result.tracking.rms_range_rate_m_s == pytest.approx(0.05, rel=0.15)
    assert miss(result) < 30


def test_an_oscillator_that_wanders_is_allowed_for():
    """Its drift takes a random walk. With a bias and a drift alone the orbit errs by 2.6 times its sigma."""
    clean = simulate_tracking(truth(24, 10.0), STATIONS, range_rate_sigma_m_s=1e-3, seed=3)
    random, errors, variances = np.random.default_rng(0), [], []
    for _ in range(8):
        rates = np.array(clean.range_rate_m_s)
        for k in range(clean.passes.max() + 1):
            white, steps = random.normal(0, 0.3 * random.lognormal(0, 0.5), (2, np.count_nonzero(clean.passes == k)))
            rates[clean.passes == k] += white + 0.1 * steps.cumsum().cumsum()
        data = Tracking(clean.epoch, clean.stations, range_rate_m_s=rates, range_rate_sigma_m_s=0.05)
        with pytest.warns(DragModelWarning, match="the frequency wanders"):
            orbit = quick_fit(data, initial=TRUTH, bias="pass").ephemeris
        errors.append(3 * np.mean((orbit.r - TRUTH.at(orbit.epoch).r) ** 2))
        variances.append(np.trace(orbit.covariance[:, :3, :3].mean(axis=0)))
    assert np.sqrt(np.mean(errors) / np.mean(variances)) == pytest.approx(1.0, abs=0.4)


def test_tracking_that_names_no_satellite_takes_the_names_of_its_first_guess():
    orbit = ranges_with(0.0, initial=TRUTH.replace(name="SAT", object_id="2020-001A", norad_id=45000)).ephemeris
    assert (orbit.name, orbit.object_id, orbit.norad_id) == ("SAT", "2020-001A", 45000)


def test_a_guess_that_covers_a_part_of_the_data_is_named_and_flown_on():
    with pytest.warns(DragModelWarning, match="first guess does not cover the data"):
        result = ranges_with(0.0, initial=TRUTH[1000:1500])
    assert result.iterations < 6
    assert miss(result) < 0.1


def test_ranges_of_the_whole_round_trip_never_converge():
    with pytest.warns(DragModelWarning, match="did not converge"):
        assert not ranges_with(RANGES.range_m, max_iterations=6).converged


def test_a_fit_that_settles_far_from_its_ranges_is_not_converged():
    with pytest.warns(DragModelWarning, match="settled on an orbit that misses the data by .* estimate biases"):
        assert not ranges_with(np.random.default_rng(0).normal(0, 100.0, len(NAMES))).converged


def test_a_fit_that_leaves_out_most_of_its_ranges_is_not_converged(monkeypatch):
    """No rule of editing goes so far by itself, so one is put in its place."""
    monkeypatch.setattr(FromStations, "inliers", lambda self, residuals, free: np.arange(len(free)) % 3 == 0)
    with pytest.warns(DragModelWarning, match="left out 67% of the measurements"):
        assert not ranges_with(0.0).converged


@pytest.mark.filterwarnings("ignore::dragmodel.errors.DragModelWarning")
def test_negative_cd_beside_empirical_spans_is_held_without_changing_the_orbit():
    """The true force has the shape of the drag and the opposite sign, and is within the empirical terms' sigma."""
    start = State.from_elements(START.epoch, 7_678e3, 0.02, 63.0)
    reversed_drag = Scaled(TRUE_DRAG, np.full(2, -20.0), start.epoch + np.array([1.0]))
    orbit = truth(24, 30.0, start, [reversed_drag])
    data = simulate_tracking(orbit, STATIONS, range_sigma_m=0.002, seed=0)
    result = quick_fit(data, initial=orbit, empirical_span_hours=24, empirical_sigma=3e-8)
    (held,) = (diagnostic for diagnostic in result.assumptions if diagnostic.code == "cd_held")
    assert result.converged
    assert result.cd[0] == 2.2
    assert held.values["cd"] == pytest.approx(-20 * 2.9, abs=3 * held.values["sigma"])
    assert result.rms[0] == pytest.approx(0.002, rel=0.1)


@pytest.mark.filterwarnings("ignore::dragmodel.errors.DragModelWarning")
def test_four_ranges_do_not_establish_that_a_station_is_noisy():
    """The second differences of the four suggest a white noise of 3 m, under which 10 m would be no outlier."""
    exact = simulate_tracking(TRUTH, STATIONS, range_sigma_m=1e-3, seed=0)
    is_sparse = np.array([station == STATIONS[0] for station in exact.stations])
    sparse_rows = np.flatnonzero(is_sparse)[:4]
    errors = np.random.default_rng(0).normal(0, 1, len(exact))
    errors[sparse_rows] = [-4, -4, 0, 10]
    rows = np.union1d(sparse_rows, np.flatnonzero(~is_sparse))
    data = Tracking(exact.epoch, exact.stations, range_m=exact.range_m + errors, range_sigma_m=1.0)[rows]
    result = quick_fit(data, initial=TRUTH)
    assert result.converged
    assert not result.used[rows == sparse_rows[-1]].any()


def test_a_range_modulus_is_resolved_from_the_first_guess(tmp_path):
    """At 12,000 km every range exceeds the modulus of 6,000 km."""
    orbit = truth(24, 600.0, State.from_elements("2020-03-01", 18_400e3, 0.002, 55.0))
    data = simulate_tracking(orbit, STATIONS[0], range_sigma_m=1.0, seed=0)
    rms = []
    for modulus_km in (1e9, 6000):
        pairs = zip((data.epoch + data.range_m / 299792458.0).iso(), data.range_m / 1e3 % modulus_km, strict=True)
        rows = "".join(f"RANGE = {time} {range_km}\n" for time, range_km in pairs)
        header = TDM.partition("META_STOP")[0]
        text = f"{header}RANGE_MODULUS = {modulus_km}\nMETA_STOP\nDATA_START\n{rows}DATA_STOP\n"
        with collect_diagnostics():
            rms.append(quick_fit(read(tmp_path, text), initial=orbit, cd_sigma=0).rms[0])
    assert rms[1] == pytest.approx(rms[0], rel=1e-3)
    assert rms[1] < 2
