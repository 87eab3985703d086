"""Simulated logs of a receiver: its velocities, its uneven noise, and its faults."""

import numpy as np
import pytest

from dragmodel.atmosphere import Jacchia71
from dragmodel.drag import Drag
from dragmodel.earth import Ephemeris, State
from dragmodel.earth.frames import orbit_axes
from dragmodel.errors import DragModelWarning, InputError, collect_diagnostics
from dragmodel.estimation import fit
from dragmodel.forces import Gravity, SunMoon
from dragmodel.propagation import propagate
from tests.estimation.simulated import (
    GUESS,
    START,
    TRUE_DRAG,
    chi_square,
    other_forces,
    positions,
    quick_fit,
    state_error,
    truth,
    with_burn,
)

pytestmark = pytest.mark.filterwarnings("error::dragmodel.errors.DragModelWarning")
TRUTH = truth(8)
LOG = positions(TRUTH, 5.0)
STATE_ALONE = {"cd_sigma": 0, "cr_sigma": 0}


def fixes(true, seed, position_sigma, velocity_sigma):
    """The sigmas are radial, along-track and cross-track."""
    random, axes = np.random.default_rng(seed), orbit_axes(true.r, true.v)
    errors = (random.normal(0.0, sigma, true.r.shape) for sigma in (position_sigma, velocity_sigma))
    dr, dv = (np.einsum("nij,ni->nj", axes, error) for error in errors)
    return Ephemeris(true.epoch, true.r + dr, true.v + dv)


def with_clock_step(log, row, seconds):
    """The receiver's Earth-fixed positions, tagged late from one row on."""
    return Ephemeris(log.epoch + seconds * (np.arange(len(log)) >= row), log.in_frame("ITRF")[0], frame="ITRF")


def test_velocities_have_their_own_weight_and_an_honest_covariance():
    short, ratios = truth(0.06, 10.0), []
    for seed in range(20):
        result = quick_fit(fixes(short, seed, 7.0, 0.02), **STATE_ALONE)
        ratios.append(chi_square(state_error(result.state, START), result.covariance[:6, :6]))
    assert np.mean(ratios) == pytest.approx(1.0, abs=0.4)
    assert result.velocity_rms == pytest.approx([0.02] * 3, rel=0.4)
    without = quick_fit(result.data, use_velocities=False, **STATE_ALONE)
    assert without.velocity_residuals is None
    assert (np.diag(without.covariance)[3:6] > 9 * np.diag(result.covariance)[3:6]).all()


def test_an_orbit_solutions_velocities_are_fitted_only_on_request():
    assert quick_fit(TRUTH, hours=3).velocity_rms is None
    assert quick_fit(TRUTH, hours=3, use_velocities=True).velocity_rms.max() < 1e-5
    with pytest.raises(InputError, match="no measured velocities"):
        quick_fit(LOG, use_velocities=True)


@pytest.mark.slow
def test_each_axis_is_weighted_by_its_own_noise():
    """One weight for all would give the cross-track position a sigma of 5.9 m times sqrt(2 / n)."""
    ratios = []
    for seed in range(12):
        result = quick_fit(fixes(TRUTH, seed, [10.0, 1.0, 1.0], 1.0))
        ratios.append(chi_square(state_error(result.state, START), result.covariance[:6, :6]))
    normal = orbit_axes(TRUTH.r, TRUTH.v)[0, 2]
    assert np.sqrt(normal @ result.covariance[:3, :3] @ normal) < 1.6 * np.sqrt(2 / len(TRUTH))
    assert 0.3 < np.mean(ratios) < 1.3


@pytest.mark.parametrize("seconds", [0.01, -0.005, 0.3, 1.0, 18.0])
def test_a_jump_of_the_clock_is_a_step_and_leaves_cd_as_it_was(seconds):
    with pytest.warns(DragModelWarning, match="step by"):
        result = quick_fit(with_clock_step(LOG, 300, seconds))
    (step,) = result.steps
    assert (result.converged, result.manoeuvres) == (True, ())
    assert step.epoch - LOG.epoch[300] == pytest.approx(seconds, abs=1e-6)
    assert step.size_m == pytest.approx(7640 * abs(seconds), rel=0.1, abs=5)
    assert abs(result.cd[0] - 2.9) < 3 * result.cd_sigma[0] < 0.1


def test_half_a_second_of_the_clock_does_not_bias_cd_in_precise_fixes():
    with pytest.warns(DragModelWarning, match="step by"):
        result = quick_fit(with_clock_step(positions(TRUTH, 0.5), 300, -0.5))
    assert abs(result.cd[0] - 2.9) < 3 * result.cd_sigma[0] < 0.01


@pytest.mark.parametrize(("seconds", "pause"), [(1.0, 60), (0.01, 30)])
def test_a_jump_of_the_clock_in_a_gap_is_no_burn(seconds, pause):
    with pytest.warns(DragModelWarning, match="step by"):
        result = quick_fit(with_clock_step(LOG, 210, seconds)[np.r_[:200, 200 + pause : 481]])
    assert (result.converged, len(result.steps), result.manoeuvres) == (True, 1, ())
    assert abs(result.cd[0] - 2.9) < 3 * result.cd_sigma[0]


@pytest.mark.parametrize("rows", [slice(200, 215), slice(470, None)])
def test_repeats_of_the_last_fix_are_no_burn_and_no_step(rows):
    r = LOG.in_frame("ITRF")[0].copy()
    r[rows] = r[rows.start - 1]
    with pytest.warns(DragModelWarning, match="left out .* rows"):
        result = quick_fit(Ephemeris(LOG.epoch, r, frame="ITRF"))
    assert (result.converged, result.manoeuvres, result.steps) == (True, (), ())
    assert abs(result.cd[0] - 2.9) < 3 * result.cd_sigma[0]


def test_a_stray_date_is_named_and_left_out():
    with pytest.warns(DragModelWarning, match="left out 1 row .*2018-12"):
        result = quick_fit(Ephemeris(LOG.epoch + -441 * 86400.0 * (np.arange(len(LOG)) == 90), LOG.r))
    assert result.settings["hours"] == 8


def test_the_uncertain_drag_of_a_perigee_is_no_burn():
    start = State.from_elements("2023-01-10", 24_361e3, 0.7308, 27.0, 30.0, 178.0, 100.0)
    forces = [Gravity(4), SunMoon()]
    flown = propagate(start, 72 * 3600, [*forces, Drag(Jacchia71(), GUESS)], step=60).ephemeris
    result = fit(positions(flown, 0.05), GUESS, forces=forces)
    assert (result.converged, result.manoeuvres, result.steps) == (True, (), ())


def test_the_search_can_be_turned_off():
    with pytest.warns(DragModelWarning):
        result = quick_fit(positions(with_burn(0.1), 0.01), find_manoeuvres=False)
    assert result.manoeuvres == ()
    assert result.rms_3d_m > 10


def simulate_paused_log(seed, jump_s, has_tag_hint):
    """Simulate 8 hours of a CubeSat's fixes, with correlated errors and a jump of the clock inside a pause.

    Without the hint the tags stay on whole seconds, and the fixes after the pause are taken `jump_s` early.
    """
    from scipy.signal import lfilter

    random = np.random.default_rng(seed)
    start = State.from_elements(START.epoch, random.uniform(6_880e3, 6_980e3), 0.001, 97.5, *random.uniform(0, 360, 3))
    seconds = np.arange(0.0, 8 * 3600 + 1, 30.0)
    pause_start = random.uniform(1.0, 6.0) * 3600
    seconds = seconds[(seconds < pause_start) | (seconds > pause_start + random.uniform(600, 3600))]
    jumps = jump_s * (seconds > pause_start)
    true_seconds = seconds if has_tag_hint else seconds - jumps
    true = propagate(start, true_seconds, [*other_forces(), TRUE_DRAG]).ephemeris
    correlation = np.exp(-30 / 900)
    driving_noise = random.normal(size=(len(seconds) + 200, 3)) * np.sqrt(1 - correlation**2)
    errors = lfilter([1.0], [1.0, -correlation], driving_noise, axis=0)[200:] * [10.0, 3.0, 3.0]
    errors += random.normal(0.0, 1.0, errors.shape)
    noisy = Ephemeris(true.epoch, true.r + np.einsum("nij,ni->nj", orbit_axes(true.r, true.v), errors))
    return Ephemeris(true.epoch + jumps, noisy.in_frame("ITRF")[0], frame="ITRF")


@pytest.mark.slow
@pytest.mark.parametrize(("jump_s", "has_tag_hint"), [(0.01, True), (-0.01, False), (0.0, False)])
def test_clock_jump_inside_a_pause_is_found_in_correlated_noise(jump_s, has_tag_hint):
    for seed in range(8):
        with collect_diagnostics():
            result = quick_fit(simulate_paused_log(seed, jump_s, has_tag_hint))
        assert (result.converged, result.manoeuvres) == (True, ())
        assert [step.size_m for step in result.steps] == pytest.approx([76.0] * bool(jump_s), rel=0.3)
        assert abs(result.cd[0] - 2.9) < 4 * result.cd_sigma[0]
