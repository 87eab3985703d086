"""Seeded and real arcs that go wrong without one of the fit's heuristics.

The seeds were picked for that, so they say nothing of how often a fit succeeds; `benchmarks/fit_scenarios.py` does.
"""

import numpy as np
import pytest

import dragmodel as dm
from benchmarks import tracking_accuracy, tracking_arcs
from tests.estimation import scenarios
from tests.estimation.simulated import START, positions, quick_fit, truth

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")]


@pytest.mark.parametrize("seed", [2, 30, 32, 45, 60, 61, 64, 81, 125, 126, 143, 172, 204])
def test_just_the_true_burns_and_steps_are_found(seed):
    scenario = scenarios.of_positions(seed)
    result = scenario.fit()
    assert (result.converged, len(result.manoeuvres), len(result.steps)) == (True, scenario.burns, scenario.steps)


@pytest.mark.parametrize(("seed", "metres"), [(14, 1.0), (18, 0.1), (45, 0.5), (48, 0.2), (60, 5.0)])
def test_faulty_tracking_and_a_poor_guess_give_the_true_orbit(seed, metres):
    scenario = scenarios.of_tracking(seed)
    result = scenario.fit()
    assert result.converged
    assert scenario.miss(result) < metres


@pytest.mark.parametrize("seed", [6, 215])
def test_where_something_is_too_faint_to_find_nothing_is_invented(seed):
    scenario = scenarios.of_positions(seed)
    result = scenario.fit()
    assert len(result.manoeuvres) <= scenario.burns
    assert len(result.steps) <= scenario.steps


def test_a_misfit_that_no_burn_explains_does_not_break_the_arc_up():
    assert scenarios.of_positions(143).fit().converged


@pytest.mark.parametrize("seed", [1019, 1039, 1148])
def test_negative_cd_leads_to_the_missed_burn_or_step(seed):
    scenario = scenarios.of_positions(seed)
    result = scenario.fit()
    assert (result.converged, len(result.manoeuvres), len(result.steps)) == (True, scenario.burns, scenario.steps)


def test_a_re_entry_in_the_wrong_air_converges():
    assert scenarios.of_re_entry(4).fit().converged


def test_a_join_of_half_a_metre_in_a_precise_orbit_is_no_step():
    orbit = truth(start=dm.State.from_elements(START.epoch, 7_178e3, 0.001, 98.0))
    along = orbit.v / np.linalg.norm(orbit.v, axis=1, keepdims=True) * (np.arange(len(orbit)) >= 180)[:, None]
    result = quick_fit(positions(dm.Ephemeris(orbit.epoch, orbit.r + 0.5 * along), 0.001))
    assert (result.steps, result.manoeuvres) == ((), ())


def doppler(seed):
    return dm.simulate_tracking(truth(24, 10.0), scenarios.STATIONS[:3], range_rate_sigma_m_s=0.05, seed=seed)


def fit_doppler(clean, errors):
    rates = clean.range_rate_m_s + errors
    data = dm.Tracking(clean.epoch, clean.stations, range_rate_m_s=rates, range_rate_sigma_m_s=1e-3)
    return quick_fit(data, initial=truth(24), bias="pass")


def test_wild_values_do_not_take_their_passes_with_them():
    clean = doppler(0)
    is_wild = np.arange(len(clean)) % 37 == 20
    assert np.array_equal(~fit_doppler(clean, 300.0 * is_wild).used, is_wild)


def test_a_pass_of_three_values_gets_no_great_weight():
    clean = doppler(1)
    clean = clean[(clean.passes != 4) | (np.cumsum(clean.passes == 4) % 6 == 0)]
    middles = np.bincount(clean.passes, clean.epoch - START.epoch) / np.bincount(clean.passes)
    result = fit_doppler(clean, 1e-4 * (clean.epoch - START.epoch - middles[clean.passes]) ** 2)
    noise = result._estimate.fitted[0].noise[:, 0]
    assert noise[clean.passes == 4].min() > 0.025


def test_a_receivers_velocities_do_not_pull_the_orbit_off_its_positions(shared):
    log, body = dm.read_ephemeris(shared / "tracking/receiver/smallsat-2024-04.csv.gz"), dm.Cannonball(10, 0.1)
    both, alone = (dm.fit(log, body, hours=24, use_velocities=use) for use in (True, False))
    assert both.rms_3d_m < 1.2 * alone.rms_3d_m


@pytest.mark.parametrize(("name", "week", "limit"), [("Starlette", 0, 0.03), ("LARES", 1, 0.024), ("Ajisai", 0, 0.04)])
def test_laser_passes_that_were_withheld_are_met(shared, name, week, limit):
    options = tracking_accuracy.RECIPES["empirical, biases"]
    whole = tracking_accuracy.fitted(name, week, tracking_arcs.ranges(name, week), **options)
    assert tracking_accuracy.withheld_rms(name, week, whole, options) < limit
