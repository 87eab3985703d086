"""A force that is listed twice is rejected wherever forces are summed (case 11)."""

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.forces.spans import Scaled

STATE = dm.State.from_elements("2024-02-19", 6878e3, 0.002, inclination_deg=63)
BODY = dm.Cannonball(100, 1.0, cd=2.2)
GRAVITY = dm.Gravity(2, order=0)
DRAG = dm.Drag(dm.Exponential(), BODY)


def compute_push(t, r, v, size):
    return 0.0, 0.0, size


FACTORIES = {
    "Gravity": lambda: dm.Gravity(4),
    "SunMoon": dm.SunMoon,
    "Drag": lambda: dm.Drag(dm.Exponential(), BODY),
    "RadiationPressure": lambda: dm.RadiationPressure(BODY),
    "SolidTides": dm.SolidTides,
    "Relativity": dm.Relativity,
    "Burn": lambda: dm.Burn(STATE.epoch + 10, [0, 1, 0]),
    "Thrust": lambda: dm.Thrust(STATE.epoch, 10, [0, 1, 0], 100),
    "EmpiricalAcceleration": lambda: dm.EmpiricalAcceleration([0, 1e-7, 0]),
    "CustomForce": lambda: dm.CustomForce(compute_push, parameters={"size": 1e-6}),
}


@pytest.mark.parametrize("name", FACTORIES)
def test_the_same_object_or_an_equal_one_is_rejected_by_name(name):
    force = FACTORIES[name]()
    for second in (force, FACTORIES[name]()):
        with pytest.raises(dm.InputError, match=f"forces holds {name} twice"):
            dm.propagate(STATE, 60, [force, second])


def test_a_second_drag_is_rejected_with_other_settings_and_inside_a_wrapper():
    for second in (dm.Drag(dm.Exponential(), dm.Sphere(5, 1)), Scaled(DRAG, np.ones(2), STATE.epoch + 30.0)):
        with pytest.raises(dm.InputError, match="Drag twice"):
            dm.propagate(STATE, 60, [GRAVITY, DRAG, second])


def test_a_bound_method_is_a_duplicate_only_on_the_same_instance():
    class Thruster:
        def compute_acceleration(self, t, r, v):
            return 0.0, 0.0, 1e-4

    first = Thruster()
    forces = [dm.CustomForce(thruster.compute_acceleration) for thruster in (first, Thruster(), first)]
    change = dm.propagate(STATE, 10, [GRAVITY, *forces[:2]]).final.v - dm.propagate(STATE, 10, GRAVITY).final.v
    np.testing.assert_allclose(change, [0, 0, 2e-3], atol=1e-6)
    with pytest.raises(dm.InputError, match="CustomForce twice"):
        dm.propagate(STATE, 10, [GRAVITY, *forces])


def test_one_replaceable_object_listed_twice_is_rejected():
    with pytest.raises(dm.InputError, match="EarthRadiation twice"):
        dm.propagate(STATE, 60, [GRAVITY, *[dm.EarthRadiation(BODY)] * 2])


@pytest.mark.parametrize(
    "run",
    [
        lambda forces: dm.propagate_many([STATE], 60, forces, workers=1),
        lambda forces: dm.lifetime(STATE, forces),
        lambda forces: dm.fit(dm.propagate(STATE, 3600, GRAVITY, step=60).ephemeris, forces=forces),
        lambda forces: dm.cowell(forces, STATE.epoch),
        lambda forces: dm.scipy_rhs(forces, STATE.epoch),
        lambda forces: dm.NativeForce(forces, STATE.epoch),
    ],
    ids=["propagate_many", "lifetime", "fit", "cowell", "scipy_rhs", "NativeForce"],
)
def test_every_entry_point_rejects_a_duplicate(run):
    with pytest.raises(dm.InputError, match="SunMoon twice"):
        run([GRAVITY, dm.SunMoon(), DRAG, dm.SunMoon()])


def test_distinct_forces_of_one_type_add():
    forces = [
        *(dm.CustomForce(compute_push, parameters={"size": size}) for size in (1e-4, 2e-4)),
        *(dm.Burn(STATE.epoch + seconds, [0, 0, 1], frame="GCRF") for seconds in (1, 2)),
    ]
    change = dm.propagate(STATE, 10, [GRAVITY, *forces]).final.v - dm.propagate(STATE, 10, GRAVITY).final.v
    np.testing.assert_allclose(change, [0, 0, 2.003], atol=2e-4)
