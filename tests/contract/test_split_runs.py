"""A run that is split at a random time, and passed through any result or file, equals the run that is not split."""

import math
import pickle

import numpy as np
import pytest

import dragmodel as dm
from tests.atmosphere.test_thermo26_extrapolation import CORRECTION_PATH
from tests.cli.running import run

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

DURATION = 6 * 3600.0
FIELD = [dm.Gravity(4), dm.SunMoon()]
SUFFIXES = (".opm", ".oem", ".xml", ".csv", ".sp3", ".oem.gz")
SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 25))]


class Scenario:
    """A low orbit with two impulses and a long thrust, which use a tenth of the mass, in a random atmosphere."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        angles = random.uniform(0, 360, 3)
        self.state = dm.State.from_elements(
            "2023-05-01", random.uniform(6.72e6, 6.9e6), random.uniform(0, 0.003), random.uniform(10, 110), *angles
        )
        self.model = ("thermo26", "nrlmsise00", "jacchia71")[seed % 3]
        cd = None if seed % 4 == 1 else random.uniform(2, 3)
        self.body = dm.Cannonball(50, random.uniform(0.3, 1.5), cd, cr=random.uniform(1, 2))
        first, second, third = (
            self.state.epoch + float(t) for t in DURATION * random.uniform([0, 0.3, 0.8], [0.3, 0.4, 1])
        )
        burn = dm.Burn(first, random.normal(0, 1, 3), isp_s=5)
        thrust = dm.Thrust(second, 0.35 * DURATION, random.normal(0, 0.01, 3), 50 * burn.mass_fraction, 5, frame="TNW")
        self.manoeuvres = [burn, thrust, dm.Burn(third, random.normal(0, 1, 3), isp_s=5, frame="GCRF")]
        self.covariance = np.diag([1.0] * 3 + [1e-3] * 3) ** 2
        self.split = round(random.uniform(0.1, 0.9) * DURATION, 3)
        self.end = self.state.epoch + DURATION
        self.forces = [*build_forces(dm.atmosphere_named(self.model), self.body), *self.manoeuvres]

    def propagate(self, seconds, density_sigma=0.0):
        uncertainty = {"covariance": self.covariance, "cd_sigma": 0.1, "density_sigma": density_sigma}
        return dm.propagate(self.state, seconds, self.forces, step=60, **uncertainty)


def build_forces(atmosphere, body):
    return [*FIELD, dm.Drag(atmosphere, body), dm.RadiationPressure(body)]


def continue_run(start, end):
    """Use only what the start carries."""
    forces = [*build_forces(start.atmosphere, start.body), *start.burns]
    return dm.propagate(
        start.state,
        end,
        forces,
        covariance=start.full_covariance,
        density_sigma=None if start.full_covariance is None else 0.0,
    )


def assert_same_end(actual, expected, tolerance_m=0.02):
    assert np.linalg.norm(actual.final.r - expected.final.r) < tolerance_m
    assert actual.ephemeris.spacecraft.mass_kg == pytest.approx(expected.ephemeris.spacecraft.mass_kg, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_split_run_matches_through_each_result_in_memory(seed):
    scenario = Scenario(seed)
    expected, first = scenario.propagate(DURATION), scenario.propagate(scenario.split)
    for result in (first, first.ephemeris, dm.start_from(first), dm.start_from(first).ephemeris):
        actual = continue_run(dm.start_from(result), scenario.end)
        assert_same_end(actual, expected)
        np.testing.assert_allclose(actual.sigma_m[-1], expected.sigma_m[-1], rtol=1e-5)
    start = dm.start_from(first)
    assert_same_end(dm.propagate(start.state, scenario.end, start.forces), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_split_run_matches_through_each_file_format(seed, tmp_path):
    scenario = Scenario(seed)
    expected, first = scenario.propagate(DURATION), scenario.propagate(scenario.split)
    for suffix in SUFFIXES:
        dm.write_ephemeris(path := tmp_path / f"first{suffix}", first.ephemeris)
        start = dm.start_from(path)
        actual = continue_run(start, scenario.end)
        assert_same_end(actual, expected, 0.1 if suffix == ".sp3" else 0.02)  # SP3 rounds to 1 mm
        assert (start.body.cd_is_assumed, start.cd_sigma) == (scenario.body.cd_is_assumed, pytest.approx(0.1))
        if suffix not in (".csv", ".sp3"):
            np.testing.assert_allclose(actual.sigma_m[-1], expected.sigma_m[-1], rtol=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_from_the_middle_of_a_file_has_the_mass_and_the_manoeuvres_of_that_time(seed, tmp_path):
    scenario = Scenario(seed)
    expected = scenario.propagate(DURATION)
    for suffix in (".oem", ".csv", ".sp3"):
        dm.write_ephemeris(path := tmp_path / f"whole{suffix}", expected.ephemeris)
        for time in (scenario.state.epoch + 60 * round(scenario.split / 60), scenario.manoeuvres[0].start):
            assert_same_end(continue_run(dm.start_from(path, time=time), scenario.end), expected, 0.1)


@pytest.mark.parametrize("seed", SEEDS[2:9])
def test_split_commands_match_forwards_and_backwards(seed, tmp_path):
    scenario = Scenario(seed)
    expected, suffix = scenario.propagate(DURATION), SUFFIXES[seed % 4]
    dm.write_ephemeris(tmp_path / "initial.opm", scenario.propagate(0.0).ephemeris)
    middle = scenario.state.epoch + scenario.split
    source = tmp_path / "initial.opm"
    for index, time in enumerate((middle, scenario.end, middle, scenario.state.epoch)):
        output = tmp_path / f"{index}{suffix}"
        record = run("propagate", source, "--until", time.iso(), "--degree", 4, "-o", output, "--json").json
        source = output
        if time == scenario.end:
            assert np.linalg.norm(record["r_m"] - expected.final.r) < 0.02
    assert np.linalg.norm(record["r_m"] - scenario.state.r) < 0.05
    assert record["mass_kg"] == pytest.approx(50)


def test_a_split_run_keeps_the_correlation_of_its_state_with_the_density_error(tmp_path):
    """The density error takes one value in each revolution, so a split may shift 1 of these 30 revolutions."""
    scenario = Scenario(0)
    expected = scenario.propagate(2 * 86400, density_sigma=None)
    dm.write_ephemeris(tmp_path / "first.opm", scenario.propagate(86400, density_sigma=None).ephemeris)
    start = dm.start_from(tmp_path / "first.opm")
    actual = dm.propagate(
        start.state, 86400, build_forces(start.atmosphere, start.body), covariance=start.full_covariance
    )
    np.testing.assert_allclose(actual.sigma_m[-1], expected.sigma_m[-1], rtol=1 / 30)


def test_a_shaped_body_takes_its_current_mass_and_factor_from_the_file_that_it_wrote(tmp_path):
    scenario = Scenario(1)
    box = dm.Box(50, (1, 0.5, 0.5))
    forces = [*build_forces(dm.NRLMSISE00(), box.replace(cd=1.3)), *scenario.manoeuvres]
    expected = dm.propagate(scenario.state, DURATION, forces)
    dm.write_ephemeris(tmp_path / "first.opm", dm.propagate(scenario.state, scenario.split, forces).ephemeris)
    assert_same_end(continue_run(dm.start_from(tmp_path / "first.opm", box), scenario.end), expected)
    other = dm.Box(50, (1, 1, 1))
    assert dm.start_from(tmp_path / "first.opm", other).body is other


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_a_split_run_matches_through_a_fit_its_prediction_and_their_files(seed, tmp_path):
    """Only the fit is told the atmosphere and the manoeuvres, and its first guess of Cd is 30% off."""
    scenario = Scenario(seed)
    split = max(scenario.split, DURATION / 3)
    expected, first = scenario.propagate(DURATION), scenario.propagate(split)
    atmosphere = dm.atmosphere_named(scenario.model)
    true_cd = dm.Drag(atmosphere, scenario.body).body.cd
    forces = [*build_forces(atmosphere, scenario.body.replace(cd=1.3 * true_cd)), *scenario.manoeuvres]
    fit = dm.fit(dm.Ephemeris(first.epoch, first.r), forces=forces, cr_sigma=0)
    prediction = fit.predict((DURATION - split) / 2 / 3600)
    for result in (fit, prediction):
        for suffix in (".opm", ".oem", ".csv"):
            dm.write_ephemeris(tmp_path / f"result{suffix}", result.ephemeris)
        for source in (result, *tmp_path.iterdir()):
            start = dm.start_from(source)
            assert (start.atmosphere.name, start.cd_sigma) == (
                atmosphere.name,
                pytest.approx(fit.drag_sigma * true_cd, rel=0.01),
            )
            assert_same_end(continue_run(start, scenario.end), expected, 1.0)


def test_a_fit_of_a_file_keeps_its_atmosphere_and_its_pending_burn(tmp_path):
    state, body = Scenario(0).state, dm.Cannonball(50, 0.5, cd=2.6)
    forces = [*FIELD, dm.Drag(dm.NRLMSISE00(), body), dm.Burn(state.epoch + 4 * 3600, [0, 1, 0], isp_s=5)]
    dm.write_ephemeris(tmp_path / "first.oem", dm.propagate(state, 3 * 3600, forces, step=60).ephemeris)
    predicted = dm.fit(tmp_path / "first.oem", forces=FIELD).predict(3).ephemeris
    expected = dm.propagate(state, DURATION, forces)
    assert np.linalg.norm(predicted.r[-1] - expected.final.r) < 1.0
    assert predicted.spacecraft.mass_kg == pytest.approx(50 * np.exp(-1 / (5 * 9.80665)))


@pytest.mark.parametrize(
    "overrides", [{"mass_kg": 80}, {"cd": 1.5}, {"area_m2": 3}, {"body": dm.Cannonball(70, 2, 3, 1.1)}], ids=str
)
def test_a_start_keeps_its_overrides_as_an_input_and_in_its_ephemeris(overrides, tmp_path):
    scenario = Scenario(0)
    first = scenario.propagate(scenario.split)
    dm.write_ephemeris(tmp_path / "first.opm", first.ephemeris)
    for source in (first, tmp_path / "first.opm"):
        start = dm.start_from(source, **overrides)
        dm.write_ephemeris(tmp_path / "start.opm", start.ephemeris)
        for resumed in map(dm.start_from, (start, tmp_path / "start.opm")):
            assert repr(resumed.body) == repr(start.body)
            assert (resumed.cd_sigma, resumed.full_covariance) == (None, None)


def test_the_lifetime_command_uses_a_given_mass_that_equals_the_mass_before_the_burns(tmp_path):
    scenario = Scenario(0)
    dm.write_ephemeris(tmp_path / "end.opm", scenario.propagate(DURATION).ephemeris)
    outcome = run("lifetime", tmp_path / "end.opm", "--mass", 50)
    assert f"Cd A/m = {scenario.body.cd * scenario.body.area_m2 / 50:.4g} m2/kg" in outcome.out


@pytest.mark.parametrize(
    ("description", "options"),
    [
        ("area_m2 = 0.5\ncd = 2.6\ncr = 1.5", ()),
        ("area_m2 = 0.5", ()),
        ("size_m = [1, 0.5, 0.5]", ("--cd", 1.3)),
    ],
)
def test_split_commands_match_when_each_repeats_the_spacecraft_options(description, options, tmp_path):
    """Only the first command names the atmosphere and the sigma of Cd."""
    scenario = Scenario(0)
    (tmp_path / "craft.toml").write_text(f"mass_kg = 50\n{description}\n")
    dm.write_ephemeris(tmp_path / "initial.opm", scenario.propagate(0.0).ephemeris)
    shared = ("--spacecraft", tmp_path / "craft.toml", *options, "--degree", 4, "--density-sigma", 0, "--json")
    initial = ("propagate", tmp_path / "initial.opm", *shared, "--model", "jacchia71", "--cd-sigma", 0.05)
    expected = run(*initial, "--until", scenario.end.iso()).json
    run(*initial, "--until", (scenario.state.epoch + scenario.split).iso(), "-o", tmp_path / "first.opm")
    actual = run("propagate", tmp_path / "first.opm", *shared, "--until", scenario.end.iso()).json
    assert math.dist(actual["r_m"], expected["r_m"]) < 0.02
    assert actual["mass_kg"] == pytest.approx(expected["mass_kg"])
    np.testing.assert_allclose(actual["sigma_m"], expected["sigma_m"], rtol=1e-4)


def test_the_cannonball_of_a_run_takes_its_current_mass_and_the_coefficients_that_it_does_not_set(tmp_path):
    scenario = Scenario(2)
    first, body = scenario.propagate(DURATION), scenario.body
    mass_kg = pytest.approx(50 * math.prod(manoeuvre.mass_fraction for manoeuvre in scenario.manoeuvres))
    dm.write_ephemeris(path := tmp_path / "first.opm", first.ephemeris)
    for user_body in (body, dm.Cannonball(50, body.area_m2)):
        start = dm.start_from(path, user_body)
        assert (start.body.cd, start.body.cr, start.cd_sigma) == pytest.approx((body.cd, body.cr, 0.1))
        assert (start.body.mass_kg, start.atmosphere.name) == (mass_kg, "Jacchia 71")
    for source in (first, path):
        start = dm.start_from(source, body.replace(cd=1.5))
        assert (start.body.mass_kg, start.body.cd, start.cd_sigma) == (mass_kg, 1.5, None)


def test_a_covariance_continues_through_a_file_with_a_zero_cd(tmp_path):
    dm.write_ephemeris(tmp_path / "initial.opm", Scenario(0).propagate(0.0).ephemeris)
    initial = ("propagate", tmp_path / "initial.opm", "--cd", 0, "--degree", 4)
    expected = run(*initial, "--days", 0.02, "--json").json
    run(*initial, "--days", 0.01, "-o", tmp_path / "first.opm")
    actual = run("propagate", tmp_path / "first.opm", "--degree", 4, "--days", 0.01, "--json").json
    np.testing.assert_allclose(actual["sigma_m"], expected["sigma_m"], rtol=1e-5)


@pytest.mark.parametrize("is_cd_corrected", [True, False])
def test_a_cd_keeps_its_correction_through_a_run_under_another(is_cd_corrected, tmp_path):
    correction = dm.read_correction(CORRECTION_PATH)
    atmosphere = dm.atmosphere_named(correction.model)
    drag = dm.Drag(atmosphere.with_correction(correction) if is_cd_corrected else atmosphere, dm.Cannonball(50, 1, 2.6))
    dm.write_ephemeris(tmp_path / "first.opm", dm.propagate(Scenario(0).state, 60, [*FIELD, drag]).ephemeris)
    options = () if is_cd_corrected else ("--correction", CORRECTION_PATH)
    run("propagate", tmp_path / "first.opm", "--days", 0.01, "--degree", 4, *options, "-o", tmp_path / "second.opm")
    codes = {note.code for note in dm.start_from(tmp_path / "second.opm").notes}
    assert ("cd_correction_mismatch" in codes) == is_cd_corrected


def test_a_start_from_bstar_has_no_mass_for_a_mission():
    start = dm.start_from(dm.ElementSet("2024-03-01", 15.6, 0.001, 97.4, 10, 20, 30, bstar=3e-4))
    with pytest.raises(dm.InputError, match="needs the spacecraft's mass"):
        dm.lifetime(start, mission=dm.Mission(0.1, area_after_m2=3))


def test_a_pickled_arc_keeps_its_spacecraft_and_manoeuvres_if_its_forces_cannot_be_pickled():
    scenario = Scenario(0)
    drag = dm.Drag(dm.CustomAtmosphere(lambda alt_km: 3e-12 + 0 * alt_km), scenario.body)
    arc = dm.propagate(scenario.state, scenario.split, [*FIELD, drag, *scenario.manoeuvres])
    expected, actual = dm.start_from(arc), dm.start_from(pickle.loads(pickle.dumps(arc)))
    assert actual.forces is None
    assert (repr(actual.body), repr(actual.burns)) == (repr(expected.body), repr(expected.burns))


def test_a_mass_or_an_area_given_after_a_run_from_bstar_keeps_its_drag(tmp_path):
    dm.ElementSet("2023-05-01", 15.5, 0.001, 51.6, 10, 20, 30, bstar=3e-4, norad_id=7).write(tmp_path / "a.tle")
    run("propagate", tmp_path / "a.tle", "--days", 0.01, "--degree", 4, "-o", tmp_path / "a.opm")
    nominal = dm.start_from(tmp_path / "a.opm").body
    assert nominal.mass_is_nominal
    for source in (tmp_path / "a.opm", dm.start_from(tmp_path / "a.tle")):
        for override in ({"mass_kg": 420_000}, {"area_m2": 1500}):
            body = dm.start_from(source, **override).body
            assert (body.mass_is_nominal, vars(body) | override) == (False, vars(body))
            assert body.area_m2 / body.mass_kg == pytest.approx(nominal.area_m2 / nominal.mass_kg)
