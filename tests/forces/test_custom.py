import pickle

import numba
import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import solve_ivp

import dragmodel as dm
from dragmodel.earth.state import GM
from dragmodel.forces.sun_moon import GM_MOON, GM_SUN
from tests.differences import relative_error

STATE = dm.State.from_elements("2024-03-01", 6900e3, 0.02, 51.6, 30.0, 40.0, 50.0)
POINT = (STATE.epoch, STATE.r, STATE.v)
J2 = dm.Gravity(2, order=0)
LIGHT = 299792458.0


def schwarzschild(t, r, v, gain):
    distance = np.sqrt(np.sum(r * r))
    return gain * GM / (LIGHT**2 * distance**3) * ((4 * GM / distance - np.sum(v * v)) * r + 4 * np.sum(r * v) * v)


def third_bodies(t, r, v, sun, moon):
    return sum(
        gm * ((s - r) / np.linalg.norm(s - r) ** 3 - s / np.linalg.norm(s) ** 3)
        for gm, s in ((GM_SUN, sun), (GM_MOON, moon))
    )


def spring(t, r, v):
    mixing = np.array([[1.0, 2.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 3.0]])
    return (
        (1e-12 * (r[0] + 2 * r[1]), 1e-12 * r[1], 3e-12 * r[2] - 1e-9 * v[0]),
        1e-12 * mixing,
        -1e-9 * np.eye(3, 3, -2),
    )


def fussy(t, r, v):
    if t > 100:
        raise ZeroDivisionError("too late")
    return 0.0, 0.0, 0.0


@pytest.mark.parametrize("prepare", [lambda function: function, numba.njit], ids=["python", "numba"])
def test_a_function_flies_as_the_built_in_force_of_the_same_formula(prepare):
    force = dm.CustomForce(prepare(schwarzschild), parameters={"gain": 1.0})
    own, expected = force.partials(*POINT), dm.Relativity().partials(*POINT)
    assert relative_error(own.d_position, expected.d_position) < 1e-8
    assert relative_error(own.d_velocity, expected.d_velocity) < 1e-8
    np.testing.assert_allclose(own.d_parameters["gain"], expected.acceleration, rtol=1e-9)
    arc, twin, bare = (dm.propagate(STATE, 6000, [J2, *extra], stm=True) for extra in ([force], [dm.Relativity()], []))
    assert np.linalg.norm(arc.final.r - twin.final.r) < 1e-6
    assert relative_error(arc.parameter_history["gain"][-1, :3], twin.final.r - bare.final.r, axis=0) < 1e-5


@pytest.mark.parametrize(
    "prepare", [lambda function: function, pytest.param(numba.njit, marks=pytest.mark.slow)], ids=["python", "numba"]
)
def test_given_partials_are_laid_out_as_the_differenced_ones(prepare):
    given = dm.CustomForce(prepare(spring), derivatives=True).partials(*POINT)
    differenced = dm.CustomForce(lambda t, r, v: spring(t, r, v)[0]).partials(*POINT)
    np.testing.assert_allclose(given.d_position, differenced.d_position, rtol=0, atol=1e-19)
    np.testing.assert_allclose(given.d_velocity, differenced.d_velocity, rtol=0, atol=1e-17)


def test_a_function_can_ask_for_the_sun_and_the_moon_and_survives_pickling():
    force, times = pickle.loads(pickle.dumps(dm.CustomForce(third_bodies))), STATE.epoch + 1e5 * np.arange(11)
    expected = dm.SunMoon().acceleration(times, STATE.r, STATE.v)
    np.testing.assert_allclose(force.acceleration(times, STATE.r, STATE.v), expected, rtol=0, atol=1e-16)


def test_a_declared_brief_push_is_flown_as_a_thrust_is():
    def push(t, r, v):
        return [0, 0, 1e3 * (1000 <= t < 1002)] * u.mm / u.s**2

    own = dm.CustomForce(push, STATE.epoch, break_times=STATE.epoch + np.array([1000, 1002]))
    thrust = dm.Thrust(STATE.epoch + 1000, 2, [0, 0, 1], 1, frame="GCRF")
    ends = [dm.propagate(STATE, 3000, [J2, force]).final.r for force in (own, thrust)]
    assert np.linalg.norm(ends[0] - ends[1]) < 1e-3


@pytest.mark.parametrize(
    "prepare", [lambda function: function, pytest.param(numba.njit, marks=pytest.mark.slow)], ids=["python", "numba"]
)
def test_an_exception_in_the_function_reaches_the_caller_once(prepare):
    force = dm.CustomForce(prepare(fussy), STATE.epoch)
    with pytest.raises(ZeroDivisionError, match="too late"):
        dm.propagate(STATE, 600, [J2, force])
    with pytest.raises(ZeroDivisionError, match="too late"):
        force.acceleration(STATE.epoch + 200, STATE.r, STATE.v)
    assert len(dm.propagate(STATE, 90, [J2, force])) == 2


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (3.0, {}, "needs a function"),
        (lambda t, u: 0, {}, r"must take \(t, r, v\)"),
        (schwarzschild, {}, "none are given"),
        (schwarzschild, {"parameters": {"size": 1}}, r"parameters= \(size\)"),
        (schwarzschild, {"parameters": [1.0]}, "must be a dict"),
        (lambda t, r, v, cd: r, {"parameters": {"cd": 1}}, "cd is the body's"),
        (third_bodies, {"resolution_s": 0}, "resolution_s = 0 is outside"),
        (lambda t, r, v: 1e-6, {}, "must return three numbers"),
        (lambda t, r, v: None, {}, "returned None"),
        (lambda t, r, v: r * u.m, {}, "must return three numbers"),
        (spring, {}, "derivatives=True"),
        (lambda t, r, v: 0 * r, {"derivatives": True}, "two 3 x 3 arrays"),
        (lambda t, r, v: r * np.nan, {}, "not finite at t = "),
        (numba.njit(lambda t, r, v: 1.0), {}, "Numba cannot compile"),
    ],
)
def test_a_function_that_is_no_force_is_refused_with_its_cause(function, options, cause):
    with pytest.raises(dm.DragModelError, match=cause):
        dm.propagate(STATE, 60, [J2, dm.CustomForce(function, **options)])


def make_pulse(start_s, duration_s, shape="rectangle", background=0.0):
    """Return a function with a pulse of 0.01 m/s^2 along the velocity, on a smooth background."""

    def compute_pulse(t, r, v):
        phase = (t - start_s) / duration_s
        level = 0.0 if not 0 < phase < 1 else 1.0 if shape == "rectangle" else np.sin(np.pi * phase) ** 4
        return (1e-2 * level + background * np.cos(t / 900)) * v / np.sqrt(v @ v)

    return compute_pulse


@pytest.mark.parametrize("direction", [1, -1], ids=["forward", "backward"])
def test_an_undeclared_pulse_of_20_seconds_is_integrated_as_a_thrust_is(direction):
    """Case 13d, in which the pulse was skipped and the error was 6.5 km."""
    force = dm.CustomForce(make_pulse(direction * 510 - 10, 20), STATE.epoch)
    thrust = dm.Thrust(STATE.epoch + (direction * 510 - 10), 20, [1e-2, 0, 0], 1, frame="TNW")
    actual, expected = (dm.propagate(STATE, direction * 12000, [J2, push], stm=True) for push in (force, thrust))
    assert np.linalg.norm(actual.final.r - expected.final.r) < 0.01
    assert relative_error(actual.stm, expected.stm) < 1e-6


@pytest.mark.parametrize("shape", ["rectangle", "smooth"])
def test_any_undeclared_pulse_as_long_as_the_resolution_matches_the_declared_one(shape):
    generator = np.random.default_rng(0)
    for index in range(10):
        start_s = generator.uniform(0, 4000)
        duration_s = 5 * 60 ** generator.uniform()
        function = make_pulse(start_s, duration_s, shape, background=1e-5 * (index % 2))
        edges = STATE.epoch + np.array([start_s, start_s + duration_s])
        forces = dm.CustomForce(function, STATE.epoch), dm.CustomForce(function, STATE.epoch, break_times=edges)
        actual, expected = (dm.propagate(STATE, 6000, [J2, force]).final.r for force in forces)
        assert np.linalg.norm(actual - expected) < 0.01, (start_s, duration_s)


def test_a_pulse_that_the_position_triggers_matches_scipy_with_short_steps():
    def push_near_equator(t, r, v):
        return 1e-3 * v / np.sqrt(v @ v) * (abs(r[2]) < 30e3)

    forces = [J2, dm.CustomForce(push_near_equator)]
    rhs = dm.scipy_rhs(forces, STATE.epoch)
    expected = solve_ivp(rhs, (0, 2400), rhs.initial(STATE), "RK45", rtol=1e-13, atol=1e-10, max_step=3).y[:3, -1]
    assert np.linalg.norm(expected - dm.propagate(STATE, 2400, J2).final.r) > 5
    assert np.linalg.norm(dm.propagate(STATE, 2400, forces).final.r - expected) < 0.01


def test_a_finer_resolution_finds_a_shorter_pulse():
    force = dm.CustomForce(make_pulse(501.3, 0.2), STATE.epoch, resolution_s=0.2)
    thrust = dm.Thrust(STATE.epoch + 501.3, 0.2, [1e-2, 0, 0], 1, frame="TNW")
    actual, expected = (dm.propagate(STATE, 1500, [J2, push]).final.r for push in (force, thrust))
    assert np.linalg.norm(actual - expected) < 1e-3


def test_sampling_a_smooth_force_changes_no_step():
    forces = (dm.CustomForce(third_bodies, resolution_s=seconds) for seconds in (5, 1e6))
    sampled, unsampled = (dm.propagate(STATE, 6000, [J2, force]).final.r for force in forces)
    np.testing.assert_array_equal(sampled, unsampled)
