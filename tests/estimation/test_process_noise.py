"""Default fits of a drag that varies, and what they pass on to a prediction."""

import pickle

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.errors import collect_diagnostics
from dragmodel.estimation.solver.smoother import Stage, Transition, compute_sum_covariance, smooth
from dragmodel.forces.spans import Scaled
from tests.estimation.scenarios import STATIONS
from tests.estimation.simulated import (
    ATMOSPHERE,
    GUESS,
    START,
    TRUE_DRAG,
    chi_square,
    other_forces,
    positions,
    quick_fit,
    state_error,
    truth,
)

pytestmark = pytest.mark.filterwarnings("error::dragmodel.errors.DragModelWarning")
FACTORS = np.array([1.0, 1.15, 0.9, 1.1, 0.85, 1.0])
VARYING = truth(24, 120.0, forces=[Scaled(TRUE_DRAG, FACTORS, START.epoch + 4 * 3600.0 * np.arange(1, 6))])
LOG_BODY = dm.Cannonball(100, 1.0)


@pytest.fixture(scope="module")
def default_fit():
    return quick_fit(positions(VARYING, 0.5))


@pytest.fixture(scope="module")
def log(shared):
    return dm.read_ephemeris(shared / "tracking/receiver/smallsat-2024-04.csv.gz", length_unit="m")


def test_default_fit_follows_varying_drag_and_reports_its_mean(default_fit):
    assert default_fit.cd == pytest.approx([2.9 * FACTORS.mean()], rel=0.01)
    assert default_fit.drag.body.cd == default_fit.cd[0]
    assert default_fit.covariance[6, 6] == pytest.approx(default_fit.cd_sigma[0] ** 2)
    assert np.linalg.norm(default_fit.final.r - VARYING.r[-1]) < 1.0
    assert chi_square(state_error(default_fit.final, VARYING[-1]), default_fit.final_covariance) < 4


def test_constant_cd_turns_the_process_noise_off(default_fit):
    constant = quick_fit(default_fit.data, constant_cd=True, find_manoeuvres=False)
    assert (type(constant.forces[0]), constant.empirical.any()) == (dm.Drag, False)
    assert constant.rms_3d_m > 5 * default_fit.rms_3d_m


def test_prediction_starts_from_the_final_state_and_covariance(default_fit):
    predicted = default_fit.predict(1).ephemeris
    assert np.abs(state_error(predicted[0], default_fit.final)).max() < 1e-6
    assert predicted.covariance[0] == pytest.approx(default_fit.final_covariance, rel=1e-6)


def test_forces_repeat_the_fitted_orbit_and_start_later_fits(default_fit):
    repeated = dm.propagate(default_fit.state, default_fit.final.epoch, default_fit.forces, tolerance_m=1e-3)
    assert np.linalg.norm(repeated.final.r - default_fit.final.r) < 0.05
    again = dm.fit(default_fit.data, forces=default_fit.forces)
    assert len(again.forces) == len(default_fit.forces)
    assert again.cd == pytest.approx(default_fit.cd, rel=1e-3)


def test_sum_covariance_matches_a_dense_solution():
    """Each segment has a random-walk state and one Gauss-Markov unknown, so the joint normal matrix is simple."""
    random = np.random.default_rng(0)
    count, correlation = 4, 0.6
    coupling = random.normal(size=6)
    designs = random.normal(size=(count, 9, 7))
    motion = np.column_stack([np.eye(6), coupling, np.zeros(6)])
    transition = Transition(motion, np.array([6]), np.array([correlation]), np.empty(0, dtype=np.intp))
    stages = [Stage(np.column_stack([designs[k], np.zeros(9)]), transition) for k in range(count - 1)]
    stages.append(Stage(np.column_stack([designs[-1], np.zeros(9)]), None))
    weights = random.normal(size=(count, 7))
    variance, covariances = compute_sum_covariance(smooth(np.eye(6, 7), stages), weights)

    selections = np.zeros((count, 7, 6 + count))  # from the first state and all the Gauss-Markov values
    for k in range(count):
        selections[k, :6, :6] = np.eye(6)
        selections[k, :6, 6 : 6 + k] = coupling[:, None]
        selections[k, 6, 6 + k] = 1.0
    prior = np.eye(6 + count)
    prior[6:, 6:] = correlation ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    design = np.vstack(designs @ selections)
    joint = np.linalg.inv(np.linalg.inv(prior) + design.T @ design)
    total = np.einsum("ki,kij->j", weights, selections)
    assert variance == pytest.approx(total @ joint @ total)
    assert covariances == pytest.approx(selections @ joint @ total)


def test_covariance_with_cd_matches_the_propagated_covariance_of_a_constant_fit():
    result = quick_fit(positions(truth(), 0.1), GUESS.replace(cr=1.8), cr_sigma=0)
    prediction = pickle.loads(pickle.dumps(result.predict(3630 / 3600, density_sigma=0)))
    cd = result.drag.body.cd
    for source, time in ((result, START.epoch + 9000.0), (prediction, result.final.epoch + 3630.0)):
        arc = dm.propagate(result.state, time, result.forces, stm=True)
        partials = np.eye(7)
        partials[:6] = np.column_stack([arc.stm, arc.d_cd])
        expected = partials @ result.covariance[:7, :7] @ partials.T
        sigmas = np.sqrt(np.diag(expected))
        assert (
            np.abs((dm.start_from(source, time=time).full_covariance - expected) / np.outer(sigmas, sigmas)).max()
            < 1e-3
        )
    drag = prediction.forces[0]
    assert (drag.body.cd, drag.body.cd_atmosphere) == (cd, ATMOSPHERE.name)


def test_results_after_a_thrust_have_the_current_mass():
    thrust = dm.Thrust(START.epoch + 3600.0, 10_800, [0, 0, 1.0], mass_kg=100, isp_s=220)
    expected_kg = 100 - 10_800 / (220 * 9.80665)
    data = truth(12, forces=[TRUE_DRAG, thrust])
    result = dm.fit(positions(data, 0.01), dm.Drag(ATMOSPHERE, GUESS), forces=[*other_forces(GUESS), thrust], hours=8)
    prediction = result.predict(1)
    assert result.drag.body.mass_kg == pytest.approx(expected_kg)
    assert result.ephemeris.spacecraft.mass_kg == pytest.approx(expected_kg)
    assert prediction.ephemeris.spacecraft.mass_kg == pytest.approx(expected_kg)
    alone = [result.drag, *other_forces(result.drag.body)]
    for forces in (result.forces, prediction.forces, alone):  # counting the propellant twice or never gives 10 m
        with collect_diagnostics():  # the thrust precedes this run
            final = dm.propagate(result.final, data.epoch[-1], forces).final
        assert np.linalg.norm(final.r - data.r[-1]) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("window", [{}, {"hours": 70}, {"start": "2024-04-18T12:00", "hours": 36}])
def test_receiver_log_has_no_step_and_ends_at_its_last_fixes(log, window):
    result = dm.fit(log, LOG_BODY, **window)
    assert (result.converged, result.steps, result.manoeuvres) == (True, (), ())
    last_fixes = result.data[-3:]
    assert np.median(np.linalg.norm(result.at(last_fixes.epoch).r - last_fixes.r, axis=1)) < 15
    assert result.final.epoch == last_fixes.epoch[-1]


@pytest.mark.parametrize("data_type", ["positions", "ranges"])
def test_negligible_drag_keeps_the_precision_of_a_constant_cd(data_type):
    """Drag is 3e-10 m/s^2 here, and a cross-track force that is not modelled correlates the residuals."""
    start = dm.State.from_elements(START.epoch, 7_600e3, 0.001, 50.0)
    orbit = truth(48, 120.0, start, [TRUE_DRAG, dm.EmpiricalAcceleration([0, 0, 0], cosine=[0, 0, 2e-9])])
    if data_type == "positions":
        result = quick_fit(positions(orbit, 0.005))
    else:
        result = quick_fit(dm.simulate_tracking(orbit, STATIONS, range_sigma_m=0.005, seed=0), initial=orbit)
    assert result.drag.body.cd == pytest.approx(2.9, rel=0.05)
    assert result.cr == pytest.approx(1.8, rel=0.05)
    assert np.abs(result.predict(1).ephemeris.r[0] - result.final.r).max() < 1e-6
