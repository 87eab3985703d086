"""`cowell` inside boinor, which continues poliastro."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import dragmodel as dm

pytest.importorskip("boinor")

from boinor.bodies import Earth
from boinor.core.propagation import func_twobody
from boinor.twobody import Orbit
from boinor.twobody.propagation import CowellPropagator
from boinor.twobody.sampling import EpochsArray

DRAG = dm.Drag(dm.NRLMSISE00(), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2))


def circular(alt_km, time="2024-05-10T13:00"):
    return Orbit.circular(Earth, alt_km * u.km, inc=51.6 * u.deg, epoch=Time(time, scale="tdb"))


def state_of(orbit):
    return dm.State(orbit.epoch, orbit.r, orbit.v)


def distance(orbit, arc):
    return np.linalg.norm(orbit.r.to_value(u.m) - arc.final.r)


@pytest.mark.parametrize("time", ["2019-09-03", "2019-09-03T05:00", "2024-05-10T13:00"])
def test_a_day_restarted_at_the_step_times_agrees_to_a_decimetre_at_the_default_tolerance(time):
    orbit = initial = circular(400, time)
    forces = [dm.Gravity(8), dm.SunMoon(), DRAG]
    for seconds in [*dm.cowell(forces, initial.epoch).step_times(0, 86400), 86400]:
        method = CowellPropagator(f=dm.cowell(forces, orbit.epoch))
        orbit = orbit.propagate(initial.epoch + seconds * u.s, method=method)
    assert distance(orbit, dm.propagate(state_of(initial), 86400, forces)) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "forces", "rtol"),
    [
        ("2019-09-03", [dm.Gravity(0), DRAG], 1e-11),
        ("2019-09-03T05:00", [dm.Gravity(8), dm.SunMoon(), DRAG], 1e-13),
        ("2024-05-10T13:00", [dm.Gravity(8), dm.SunMoon(), DRAG], 1e-13),
    ],
    ids=["quiet-default-tolerance", "quiet", "storm"],
)
def test_a_day_without_restarts_agrees_to_a_metre_in_the_median(time, forces, rtol):
    """DOP853 underestimates its error at a jump of the indices, so the error depends on where the jump falls in a step.

    Rounding decides that: initial heights 1 um apart give from under 0.01 m to 1.6 m. One run is a random sample.
    """
    errors = []
    for offset_um in range(15):
        orbit = circular(400 + 1e-9 * offset_um, time)
        final = orbit.propagate(1 * u.day, method=CowellPropagator(rtol=rtol, f=dm.cowell(forces, orbit.epoch)))
        errors.append(distance(final, dm.propagate(state_of(orbit), 86400, forces)))
    assert np.median(errors) < 1


def test_without_a_gravity_field_the_hosts_own_two_body_term_is_kept():
    state, k = np.array([6778.0, 10, 20, 0, 7.6, 0.5]), 398600.4418
    two_body = func_twobody(0.0, state, k)
    drag = DRAG.acceleration("2024-03-01", state[:3] * 1e3, state[3:] * 1e3) / 1e3
    np.testing.assert_allclose(dm.cowell(DRAG, "2024-03-01")(0.0, state, k) - two_body, [0, 0, 0, *drag], atol=1e-17)


def test_two_chained_calls_equal_one():
    orbit = start = circular(400)
    for _ in range(2):
        f = dm.cowell([dm.Gravity(0), DRAG], orbit.epoch)
        orbit = orbit.propagate(3 * u.h, method=CowellPropagator(rtol=1e-13, f=f))
    assert distance(orbit, dm.propagate(state_of(start), 6 * u.h, [dm.Gravity(0), DRAG])) < 0.2


def test_the_users_own_perturbations_add():
    f = dm.cowell(DRAG, "2024-03-01", perturbations=[lambda t, state, k: [1e-6, 0, 0], lambda t, state, k: state[3:]])
    state = np.array([6778.0, 0, 0, 0, 7.6, 0.5])
    extra = f(0, state, 398600.0) - dm.cowell(DRAG, "2024-03-01")(0, state, 398600.0)
    np.testing.assert_allclose(extra, [0, 0, 0, 1e-6, 7.6, 0.5], rtol=1e-9)


def test_the_reentry_event_stops_the_host_where_our_propagator_stops():
    orbit, forces = circular(160), [dm.Gravity(0), DRAG]
    f = dm.cowell(forces, orbit.epoch)
    event = f.reentry_event(120)
    final = orbit.propagate(2 * u.day, method=CowellPropagator(f=f, events=[event]))
    arc = dm.propagate(state_of(orbit), 2 * u.day, forces, reentry_alt_km=120)
    assert event.last_t.to_value(u.s) == pytest.approx(arc.seconds[-1], abs=0.05)
    assert distance(final, arc) < 400


def test_without_the_event_a_fallen_satellite_is_an_error():
    orbit = circular(130)
    with pytest.raises(dm.PropagationError, match=r"below the ground.*reentry_event"):
        orbit.propagate(1 * u.day, method=CowellPropagator(rtol=1e-7, f=dm.cowell(DRAG, orbit.epoch)))


def test_the_host_goes_backward_and_samples_an_ephemeris():
    orbit, forces = circular(400), [dm.Gravity(0), DRAG]
    method = CowellPropagator(rtol=1e-13, f=dm.cowell(forces, orbit.epoch))
    assert distance(orbit.propagate(-5 * u.h, method=method), dm.propagate(state_of(orbit), -5 * u.h, forces)) < 0.2
    epochs = orbit.epoch + [0, 1, 2, 5] * u.h
    strategy = EpochsArray(epochs, method=method)
    sampled = orbit.to_ephem(strategy).rv()[0].to_value(u.m)
    np.testing.assert_allclose(sampled, dm.propagate(state_of(orbit), epochs, forces).r, rtol=0, atol=0.2)


def test_in_the_smooth_mode_the_hosts_default_tolerance_holds_a_great_storms_day_to_a_metre():
    orbit = circular(400, "2024-05-10T13:00")
    forces = [dm.Gravity(0), dm.Drag(DRAG.atmosphere.with_smooth_indices(), DRAG.body)]
    f = dm.cowell(forces, orbit.epoch)
    assert not f.step_times(0, 86400).size
    final = orbit.propagate(1 * u.day, method=CowellPropagator(f=f))
    assert distance(final, dm.propagate(state_of(orbit), 86400, forces)) < 1


def test_epochs_before_the_orbits_are_sampled_from_the_earliest_of_them():
    """The manual's way round a fault of the host, which would extrapolate to them."""
    orbit, forces = circular(400), [dm.Gravity(0), DRAG]
    epochs = orbit.epoch + [-3, -1, 0, 2] * u.h
    earliest = orbit.propagate(epochs[0], method=CowellPropagator(rtol=1e-13, f=dm.cowell(forces, orbit.epoch)))
    method = CowellPropagator(rtol=1e-13, f=dm.cowell(forces, earliest.epoch))
    strategy = EpochsArray(epochs, method=method)
    sampled = earliest.to_ephem(strategy).rv()[0].to_value(u.m)
    expected = [dm.propagate(state_of(orbit), epoch, forces).final.r for epoch in epochs]
    np.testing.assert_allclose(sampled, expected, rtol=0, atol=0.5)
