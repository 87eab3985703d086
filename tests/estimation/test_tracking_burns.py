"""The search for undeclared burns in tracking. Expected values are those of the simulations."""

from dataclasses import replace

import numpy as np
import pytest

import dragmodel as dm
from benchmarks.tracking_burns import (
    BURN_FREE_SCENARIOS,
    BURN_SCENARIOS,
    DRAG,
    GRAVITY,
    STATIONS,
    Scenario,
    compute_prediction_error,
    is_detected,
    simulate_arc,
)
from tests.estimation import scenarios

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")


def fit_tracking(tracking, guess, **options):
    return dm.fit(tracking, DRAG, forces=[GRAVITY], initial=guess, **options)


def add_errors(tracking, errors_m=0.0, time_offsets=0.0):
    return dm.Tracking(
        tracking.epoch + time_offsets, tracking.stations, range_m=tracking.range_m + errors_m, range_sigma_m=1.0
    )


def assert_burns_are_fitted(fit, truth, burns):
    assert fit.converged
    assert len(fit.manoeuvres) == len(burns)
    assert all(is_detected(fit, burn) for burn in burns)
    sizes = [np.linalg.norm(burn.delta_v) for burn in burns]
    assert [manoeuvre.delta_v_m_s for manoeuvre in fit.manoeuvres] == pytest.approx(sizes, rel=0.25)
    assert compute_prediction_error(fit, truth)[1] < 3


def test_burn_of_2_cm_s_is_found_and_no_station_is_blamed():
    state = dm.State.from_elements("2024-02-19", 6878e3, 0.002, inclination_deg=63)
    burn = dm.Burn(state.epoch + 100_000, [0, 0.02, 0])
    truth = dm.propagate(state, 3 * 86400, [GRAVITY, DRAG, burn], step=30).ephemeris
    guess = dm.propagate(state, 2 * 86400, [GRAVITY, DRAG], step=30).ephemeris
    tracking = dm.simulate_tracking(truth.between(end=state.epoch + 2 * 86400), STATIONS, range_sigma_m=1.0, seed=0)
    fit = fit_tracking(tracking, guess)
    assert_burns_are_fitted(fit, truth, [burn])
    assert (fit.tracking.bad_stations, fit.tracking.left_out, fit.burns) == ((), 0, ())
    assert compute_prediction_error(fit, truth)[1] < 1
    assert fit_tracking(tracking, guess, find_manoeuvres=False).manoeuvres == ()


@pytest.mark.slow
@pytest.mark.parametrize("title", BURN_SCENARIOS)
def test_burns_of_each_size_direction_and_time_are_found(title):
    tracking, guess, truth, burns = simulate_arc(BURN_SCENARIOS[title], 0)
    fit = fit_tracking(tracking, guess)
    assert_burns_are_fitted(fit, truth, burns)
    assert fit.tracking.bad_stations == ()


@pytest.mark.slow
@pytest.mark.parametrize("title", BURN_FREE_SCENARIOS)
def test_force_errors_are_not_reported_as_burns(title):
    tracking, guess, *_ = simulate_arc(BURN_FREE_SCENARIOS[title], 0)
    assert fit_tracking(tracking, guess).manoeuvres == ()


@pytest.mark.parametrize("pass_index", [0, 8, -1])
@pytest.mark.parametrize(("error_m", "time_offset"), [(200.0, 0.0), (0.0, 0.05)])
def test_faulty_pass_is_not_reported_as_a_burn(pass_index, error_m, time_offset):
    tracking, guess, *_ = simulate_arc(Scenario(intervals=()), 0)
    is_faulty = tracking.passes == np.unique(tracking.passes)[pass_index]
    fit = fit_tracking(add_errors(tracking, error_m * is_faulty, time_offset * is_faulty), guess)
    assert fit.converged
    assert fit.manoeuvres == ()


def test_burn_is_found_among_outliers_and_a_biased_station_is_still_named():
    tracking, guess, truth, burns = simulate_arc(Scenario(), 0)
    generator = np.random.default_rng(0)
    outliers = generator.normal(0, 3e3, len(tracking)) * (generator.random(len(tracking)) < 0.03)
    is_biased = np.array([station.name == "S" for station in tracking.stations])
    fit = fit_tracking(add_errors(tracking, outliers + 50 * is_biased), guess)
    assert_burns_are_fitted(fit, truth, burns)
    assert fit.tracking.bad_stations == ("S",)


def test_declared_burn_is_not_found_again_beside_an_undeclared_one():
    tracking, guess, truth, burns = simulate_arc(replace(Scenario(0.05), intervals=((0.2, 0.4), (0.6, 0.8))), 0)
    fit = fit_tracking(tracking, guess, burns=[burns[0].start])
    assert_burns_are_fitted(fit, truth, burns[1:])
    assert fit.burns[0].delta_v == pytest.approx(burns[0].delta_v, abs=0.01)


def test_burn_is_found_in_doppler_with_pass_biases():
    tracking, guess, truth, burns = simulate_arc(Scenario(0.1, sigmas={"range_rate_sigma_m_s": 0.01}), 0)
    rates = tracking.range_rate_m_s + np.random.default_rng(0).normal(0, 200, len(tracking))[tracking.passes]
    biased = dm.Tracking(tracking.epoch, tracking.stations, range_rate_m_s=rates, range_rate_sigma_m_s=0.01)
    assert_burns_are_fitted(fit_tracking(biased, guess, bias="pass"), truth, burns)


@pytest.mark.parametrize("factor", [0.7, 1.5])
def test_change_of_drag_rejects_no_pass_and_is_not_a_burn(factor):
    state = dm.State.from_elements("2024-02-19", 6878e3, 0.002, inclination_deg=63)
    before = dm.propagate(state, 115_200, [GRAVITY, DRAG], step=30)
    changed = dm.Drag(DRAG.atmosphere, DRAG.body.replace(cd=factor * DRAG.body.cd))
    after = dm.propagate(before.final, 57_600, [GRAVITY, changed], step=30)
    tracking = dm.simulate_tracking(before.ephemeris[:-1].joined(after.ephemeris), STATIONS, range_sigma_m=1.0, seed=0)
    fit = fit_tracking(tracking, dm.propagate(state, 172_800, [GRAVITY, DRAG], step=30).ephemeris)
    assert (fit.converged, fit.manoeuvres, fit.tracking.left_out) == (True, (), 0)
    assert fit.tracking.rms_range_m == pytest.approx(1.0, rel=0.2)


def test_smooth_density_error_is_fitted_down_to_the_noise():
    for seed in range(4):
        tracking, guess, *_ = simulate_arc(BURN_FREE_SCENARIOS["Density error"], seed)
        assert fit_tracking(tracking, guess).tracking.rms_range_m < 1.5


def test_rejection_of_the_last_measurements_is_reported():
    tracking, guess, *_ = simulate_arc(Scenario(intervals=()), 0)
    fit = fit_tracking(add_errors(tracking, 500.0 * (tracking.passes == tracking.passes[-1])), guess)
    assert "trailing_outliers" in {diagnostic.code for diagnostic in fit.assumptions}


@pytest.mark.parametrize("seed", [1048, 1055])
def test_singular_search_leaves_the_failure_of_the_fit(seed):
    """The first fit of these sparse range rates ends on an orbit whose transition matrix cannot be inverted."""
    fit = scenarios.of_tracking(seed).fit()
    assert not fit.converged
    assert fit.assumptions[0].code == "not_converged"
