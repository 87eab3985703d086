"""Starts from one element set and from histories, against simulated true orbits, SGP4 and real sets."""

import json
import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.start.element_sets import resolve_element_sets
from tests.cli.running import run

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

DAY = 86400.0
ATMOSPHERE = dm.NRLMSISE00(dm.SpaceWeather.constant(150, 150, 15))
GRAVITY = dm.Gravity(8)
TRUE_BODY = dm.Cannonball(100, 1, cd=3.0)
ELEMENTS = dm.ElementSet("2019-03-01", 15.5, 0.001, 51.6, 10, 20, 30, bstar=3e-4, norad_id=7)


def resolve(element_sets, body=None, time=None, gravity=GRAVITY):
    return resolve_element_sets(element_sets, time, body, ATMOSPHERE, gravity)


def get_codes(start):
    return [note.code for note in start.notes]


def build_forces(body, gravity=GRAVITY):
    return [gravity, dm.SunMoon(), dm.Drag(ATMOSPHERE, body)]


def compute_rms(r, expected):
    return math.sqrt(np.mean(np.sum((r - expected) ** 2, axis=1)))


@cache
def simulate_history(burn_day=None):
    """Return a true orbit of 8 days, and a set for each half day up to day 6, fitted to the day after its epoch."""
    state = dm.State.from_elements("2019-03-01", 6800e3, 0.001, inclination_deg=51.6)
    burns = [] if burn_day is None else [dm.Burn(state.epoch + burn_day * DAY, [0, 0.5, 0])]
    truth = dm.propagate(state, 8 * DAY, [*build_forces(TRUE_BODY), *burns], step=600).ephemeris
    coasting = simulate_history()[0] if burns else truth
    sets = []
    for day in np.arange(1, 6.1, 0.5):
        orbit = truth if burns and day > burn_day else coasting
        epoch = state.epoch + day * DAY
        sets.append(dm.fit_element_set(orbit.between(epoch, epoch + DAY), epoch=epoch, norad_id=7))
    return truth, tuple(sets)


def compute_final_error(start, truth):
    return math.dist(dm.propagate(start.state, truth.epoch[-1], build_forces(start.body)).final.r, truth.r[-1])


def test_a_start_is_no_worse_than_sgp4_after_a_day_at_780_km():
    body = dm.Cannonball(400, 5)
    forces = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), body)]
    state = dm.State.from_elements("2019-03-01", 7160e3, 0.001, inclination_deg=98.5)
    truth = dm.propagate(state, 3 * DAY, forces, step=120).ephemeris
    for hours in (42, 45, 48):
        epoch = state.epoch + hours * 3600
        elements = dm.fit_element_set(truth.between(end=epoch), epoch=epoch)
        expected = truth.between(epoch, epoch + DAY)
        arc = dm.propagate(dm.start_from(elements, body).state, expected.epoch, forces)
        assert compute_rms(arc.r, expected.r) < compute_rms(elements.ephemeris(expected.epoch).r, expected.r)


@pytest.mark.parametrize("degree", [4, 20])
def test_the_median_error_on_seeded_orbits_is_below_sgp4s(degree):
    gravity = dm.Gravity(degree)
    ratios = []
    for seed in range(8):
        generator = np.random.default_rng(seed)
        eccentricity = [0.001, 0.02, 0.2, 0.7][seed % 4]
        axis = generator.uniform(6780e3, 7800e3) / (1 - eccentricity)
        state = dm.State.from_elements("2019-03-01", axis, eccentricity, *generator.uniform(0, [180, 360, 360]))
        forces = build_forces(TRUE_BODY, gravity)
        truth = dm.propagate(state, np.arange(-2 * DAY, DAY, 600), forces).ephemeris
        elements = dm.fit_element_set(truth.between(end=state.epoch), epoch=state.epoch)
        expected = truth.between(state.epoch)
        arc = dm.propagate(resolve([elements], TRUE_BODY, gravity=gravity).state, expected.epoch, forces)
        ratios.append(compute_rms(arc.r, expected.r) / compute_rms(elements.ephemeris(expected.epoch).r, expected.r))
    assert np.median(ratios) < 1


@pytest.mark.parametrize(("motion", "eccentricity", "inclination"), [(1.0027, 2e-4, 0.05), (2.0056, 0.01, 55)])
def test_a_deep_space_start_follows_sgp4(motion, eccentricity, inclination):
    elements = dm.ElementSet("2019-03-01", motion, eccentricity, inclination, 10, 20, 30)
    start = resolve([elements])
    arc = dm.propagate(start.state, DAY, build_forces(start.body), step=1800)
    assert compute_rms(arc.r, elements.ephemeris(arc.epoch).r) < 2000  # SGP4 omits lunar terms of this size


def test_a_set_hours_from_reentry_is_matched():
    elements = replace(ELEMENTS, mean_motion_rev_day=16.5, eccentricity=5e-4, bstar=5e-4)
    start = resolve([elements])
    assert get_codes(start) == ["bstar_body"]
    assert math.dist(start.state.r, elements.state().r) < 2000
    with pytest.raises(dm.RangeError, match=r"re-enters at 2019-03-01.*before time=2019-03-05"):
        resolve([elements], time=dm.Epoch.of("2019-03-05"))


def test_a_set_whose_perigee_is_underground_falls_back_on_sgp4s_state():
    elements = replace(ELEMENTS, eccentricity=0.08, mean_anomaly_deg=180.0)
    start = resolve([elements], TRUE_BODY)
    assert get_codes(start) == ["unmatched_element_set"]
    np.testing.assert_array_equal(start.state.r, elements.state().r)


@pytest.mark.parametrize("days", [-0.7, 2.3])
def test_a_start_at_another_time_lies_on_the_run_from_the_epoch(days):
    start = resolve([ELEMENTS])
    expected = dm.propagate(start.state, 3 * DAY, build_forces(start.body)).final
    later = resolve([ELEMENTS], time=ELEMENTS.epoch + days * DAY)
    assert math.dist(dm.propagate(later.state, expected.epoch, build_forces(later.body)).final.r, expected.r) < 1


def test_a_start_far_from_the_epoch_is_sgp4s_state_with_a_diagnostic():
    time = ELEMENTS.epoch + 40 * DAY
    start = resolve([ELEMENTS], time=time)
    assert "stale_element_set" in get_codes(start)
    np.testing.assert_array_equal(start.state.r, ELEMENTS.state(time).r)


@pytest.mark.parametrize(("motion", "eccentricity"), [(15.5, 0.001), (14.8, 0.001), (12.0, 0.17)])
def test_the_body_from_bstar_decays_as_sgp4_does(motion, eccentricity):
    elements = replace(ELEMENTS, mean_motion_rev_day=motion, eccentricity=eccentricity)
    start = resolve([elements])
    assert (start.body_source, start.body.cd_atmosphere) == ("bstar", ATMOSPHERE.name)
    drag = dm.Drag(ATMOSPHERE, start.body)
    model = elements.satrec()
    model.sgp4_tsince(1440.0)
    expected = (model.a - model.am) * model.radiusearthkm * 1e3
    assert dm.propagate(start.state, DAY, [GRAVITY, drag]).altitude_lost(drag) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("bstar", "expected"), [(0.0, 0.01), (-1e-4, 0.001)])
def test_a_bstar_that_is_not_positive_gets_a_stated_default(bstar, expected):
    start = resolve([replace(ELEMENTS, bstar=bstar)])
    assert get_codes(start) == ["assumed_area_to_mass"]
    assert start.body.area_m2 / start.body.mass_kg == start.notes[0].values["area_to_mass"] == expected


def test_a_given_body_is_kept_with_one_set():
    start = resolve([ELEMENTS], TRUE_BODY)
    assert (start.body, start.body_source, start.notes, start.norad_id) == (TRUE_BODY, "given", (), 7)


@pytest.mark.parametrize("body", [None, dm.Cannonball(100, 1), dm.Box(100, (1, 1, 1))], ids=repr)
def test_a_history_gives_the_true_drag(body):
    truth, sets = simulate_history()
    start = resolve(sets[::-1], body)
    assert (start.body_source, start.body.cd_atmosphere) == ("fitted", ATMOSPHERE.name)
    assert start.state.epoch == sets[-1].epoch
    lost, expected = (
        dm.propagate(start.state, DAY, [GRAVITY, drag]).altitude_lost(drag)
        for drag in (dm.Drag(ATMOSPHERE, start.body), dm.Drag(ATMOSPHERE, TRUE_BODY))
    )
    assert lost == pytest.approx(expected, rel=0.03)
    assert 0 < start.cd_sigma < 0.1 * start.body.cd
    assert compute_final_error(start, truth) < math.dist(sets[-1].state(truth.epoch[-1]).r, truth.r[-1])


@pytest.mark.parametrize("cd", [0.0, 1.5])
def test_a_given_cd_is_kept_and_does_not_bias_the_state(cd):
    truth, sets = simulate_history()
    start = resolve(sets, TRUE_BODY.replace(cd=cd))
    assert (start.body.cd, start.body_source, start.cd_sigma) == (cd, "given", None)
    assert start.notes[0].values["cd_area_to_mass"] == pytest.approx(0.03, rel=0.03)
    assert math.dist(start.state.r, truth.at(start.state.epoch).r) < 1000


def test_a_start_inside_a_history_uses_no_later_set():
    _, sets = simulate_history()
    time = sets[7].epoch + 3600
    start = resolve(sets, time=time)
    assert (start.state.epoch, start.covariance.shape) == (time, (6, 6))
    np.testing.assert_array_equal(start.state.r, resolve(sets[:8], time=time).state.r)


def test_a_history_that_rises_under_thrust_falls_back_on_its_last_set():
    rising = replace(ELEMENTS, bstar=-3e-4)
    offsets = np.arange(0, DAY, 900.0)
    sets = [dm.fit_element_set(rising.ephemeris(rising.epoch + day * DAY + offsets)) for day in range(6)]
    start = resolve(sets)
    assert get_codes(start) == ["calibration_failed", "assumed_area_to_mass"]
    np.testing.assert_array_equal(start.state.r, resolve(sets[-1:]).state.r)


def test_the_command_skips_an_inconsistent_last_set(tmp_path):
    offsets = np.arange(0, 20000, 300.0)
    sets = [dm.fit_element_set(ELEMENTS.ephemeris(ELEMENTS.epoch + index * DAY / 2 + offsets)) for index in range(8)]
    outlier = replace(sets[-1], mean_motion_rev_day=sets[-1].mean_motion_rev_day - 0.2)
    path = tmp_path / "history.tle"
    path.write_text("\n".join(line for elements in [*sets[:-1], outlier] for line in elements.lines()))
    outcome = run("propagate", path, "--days", 0.1, "--mass", 4, "--area", 0.03, "--degree", 4, "--json")
    assert "skipped 1 element set" in outcome.err
    assert json.loads(outcome.out)["alt_km"] == pytest.approx(ELEMENTS.state(sets[-1].epoch + 8640).alt_km, abs=1)


def test_a_short_history_falls_back_on_its_last_set():
    _, sets = simulate_history()
    start = resolve(sets[-2:])
    assert get_codes(start) == ["calibration_failed", "bstar_body"]
    np.testing.assert_array_equal(start.state.r, resolve(sets[-1:]).state.r)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("mean_motion_rev_day", -0.2),
        ("mean_motion_rev_day", 0.005),
        ("eccentricity", 0.01),
        ("inclination_deg", 1.0),
        ("argp_deg", -1.0),
    ],
)
def test_inconsistent_last_sets_are_skipped(name, error, count):
    truth, sets = simulate_history()
    outliers = [
        replace(elements, **{name: getattr(elements, name) + factor * error})
        for factor, elements in enumerate(sets[-count:], 1)
    ]
    start = resolve([*sets[:-count], *outliers])
    assert (start.notes[0].code, start.notes[0].values["count"]) == ("last_element_sets_skipped", count)
    assert start.state.epoch == sets[-1].epoch
    assert math.dist(start.state.r, truth.at(start.state.epoch).r) < 2000


@pytest.mark.parametrize("burn_day", [4.2, 4.8, 5.3, 5.7])
def test_a_manoeuvre_before_the_last_sets_is_not_undone(burn_day):
    truth, sets = simulate_history(burn_day)
    start = resolve(sets)
    assert "last_element_sets_skipped" not in get_codes(start)
    assert compute_final_error(start, truth) < 10e3  # the burn of 0.5 m/s moves the satellite by 130 km a day


@pytest.mark.slow
def test_a_history_that_ends_hours_before_reentry_starts_on_its_last_set(shared):
    sets = dm.read_element_sets(shared / "decay" / "34602_GOCE.tle")
    state = dm.starting_state(sets)
    assert state.semi_major_axis == pytest.approx(sets[-1].state().semi_major_axis, abs=5e3)


@pytest.mark.slow
def test_the_next_real_set_is_missed_by_at_most_twice_sgp4s_miss(shared):
    errors = []
    for path in sorted((shared / "decay").glob("*.tle")):
        pairs = list(pairwise(dm.read_element_sets(path)))
        for index in np.linspace(0.6, 0.9, 5) * len(pairs):
            elements, following = pairs[int(index)]
            expected = following.state()
            start = dm.start_from(elements)
            forces = [dm.Gravity(), dm.SunMoon(), dm.Drag(dm.Thermo26(), start.body)]
            predictions = dm.propagate(start.state, expected.epoch, forces).final, elements.state(expected.epoch)
            errors.append([math.dist(state.r, expected.r) for state in predictions])
    ours, sgp4 = np.median(errors, axis=0)
    assert ours < 2 * sgp4
