from functools import partial
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation, Slerp

from dragmodel.drag import Drag
from dragmodel.earth import State
from dragmodel.errors import InputError, RangeError
from dragmodel.forces import Gravity, RadiationPressure
from dragmodel.plugins import scipy_rhs
from dragmodel.propagation import propagate
from dragmodel.spacecraft import Attitude, Box, Panel, Panels, Wing
from tests.spacecraft.flight import AIR, EPOCH, SUN_POSITION, quaternions, unit

NORMALS = np.array([[1.0, 0.2, 0.0], [0.0, 1.0, -0.5], [-0.3, 0.0, 1.0], [-1.0, -1.0, -1.0]])
R, V = 6.8e6 * unit(SUN_POSITION + np.array([0, 0, 9e10])), np.array([2000.0, 7000.0, -1500.0])
SECONDS = np.array([0.0, 100.0, 130.0, 400.0, 1000.0, 1001.0, 3000.0])
TURNS = Rotation.random(len(SECONDS), random_state=4)
TABLE = Attitude.table(EPOCH + SECONDS, quaternions(TURNS) * [[1], [-1], [1], [1], [-1], [-1], [1]])
STATE = State(EPOCH, [6.7e6, 0, 0], [0, 5000.0, 5900.0])


def body(attitude, normals=NORMALS):
    return Panels(10, [Panel(k + 1.0, normal) for k, normal in enumerate(normals)], attitude)


def assert_faces_as(attitude, rotation, epoch=EPOCH):
    """The same forces as on panels that were turned beforehand."""
    bodies = body(attitude), body("inertial", rotation.apply(NORMALS))
    for force_on in (lambda each: Drag(AIR, each), RadiationPressure):
        actual, expected = (force_on(each).acceleration(epoch, R, V) for each in bodies)
        assert np.linalg.norm(actual - expected) < 1e-6 * np.linalg.norm(expected)


def test_nadir_and_velocity_axes():
    y, down, forward = -unit(np.cross(R, V)), -unit(R), unit(V)
    assert_faces_as("nadir", Rotation.from_matrix(np.stack([np.cross(y, down), y, down], axis=1)))
    assert_faces_as("velocity", Rotation.from_matrix(np.stack([forward, y, np.cross(forward, y)], axis=1)))


def test_a_quaternion_turns_the_body_into_the_gcrf_as_scipy_does():
    assert_faces_as(Attitude.inertial(quaternions(TURNS[0])), TURNS[0])


@pytest.mark.parametrize("second", [0.0, 50.0, 100.0, 129.0, 300.0, 999.0, 1000.5, 2000.0, 3000.0])
def test_a_table_matches_scipys_slerp_whatever_the_signs(second):
    assert_faces_as(TABLE, Slerp(SECONDS, TURNS)(second), EPOCH + second)


def test_a_table_may_hold_still():
    assert_faces_as(Attitude.table(EPOCH + SECONDS[:2], quaternions(TURNS[[1, 1]])), TURNS[1], EPOCH + 30.0)


@pytest.mark.parametrize("force", [Drag(AIR, body(TABLE)), RadiationPressure(body(TABLE))])
def test_a_time_outside_the_table_is_refused_with_its_span(force):
    message = "outside the attitude table, which covers 2024-03-01T06:00:00.000 to 2024-03-01T06:50:00.000"
    with pytest.raises(RangeError, match=f"05:59:59.000 is {message}"):
        force.acceleration(EPOCH + -1.0, R, V)
    with pytest.raises(RangeError, match=message):
        propagate(STATE, 3001.0, [Gravity(0), force])
    with pytest.raises(RangeError, match=message):
        scipy_rhs([Gravity(0), force], EPOCH)(3001.0, np.append(R, V))


@pytest.mark.parametrize("attitude", [TABLE, "nadir", "inertial"])
def test_propagation_matches_scipy_through_the_plugin(attitude):
    craft = Box(5, (2.0, 1.0, 0.5), attitude)
    forces = [Gravity(0), Drag(AIR, craft), RadiationPressure(craft)]
    y = np.append(STATE.r, STATE.v)
    rates = scipy_rhs(forces, EPOCH)
    for span in pairwise(SECONDS):
        y = solve_ivp(rates, span, y, "DOP853", rtol=1e-13, atol=1e-9, max_step=4.0).y[:, -1]
    assert np.linalg.norm(propagate(STATE, 3000.0, forces).final.r - y[:3]) < 1e-4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Attitude.inertial([1, 0, 0]), r"shape \(4,\)"),
        (lambda: Attitude.inertial([0, 0, 0, 0]), "length 0"),
        (lambda: Attitude.table(EPOCH, [1, 0, 0, 0]), "at least 2 times"),
        (lambda: Attitude.table(EPOCH + SECONDS[::-1], quaternions(TURNS)), r"times\[1\] does not"),
        (lambda: Attitude.table(EPOCH + SECONDS[:2], [[1, 0, 0, 0], [1, 1, 0, 0]]), r"quaternions\[1\] has the length"),
    ],
)
def test_bad_quaternions_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("size", ["1U", "1.5U", "2U", "3U", "6U", "12U"])
def test_a_cubesat_is_the_same_body_whether_built_in_an_attitude_or_turned_to_it(size):
    attitudes = ["nadir", "velocity", "inertial", "tumbling"]
    keywords = {"specular": 0.3, "cd": 1.1, "appendages": [Wing(0.1), Panel(0.01, (0, 0, 1))]}
    point = ("2024-03-20T12:00", [6.8e6, 1e5, 2e5], [0, 4700, 6000])
    for first, second in product(attitudes, repeat=2):
        turned = Box.cubesat(size, 3, first, **keywords).with_attitude(second)
        built = Box.cubesat(size, 3, second, **keywords)
        assert (repr(turned), turned.size_m, turned.area_m2) == (repr(built), built.size_m, built.area_m2)
        for make_force in (partial(Drag, AIR), RadiationPressure):
            np.testing.assert_array_equal(*(make_force(body).acceleration(*point) for body in (turned, built)))


def test_a_6u_turned_to_the_velocity_leads_with_its_small_end_and_a_plain_box_keeps_its_axes():
    assert Box.cubesat("6U").with_attitude("velocity").area_m2 == pytest.approx(0.2263 * 0.1)
    assert Box(12, (0.2263, 0.1, 0.366)).with_attitude("velocity").area_m2 == pytest.approx(0.1 * 0.366)
