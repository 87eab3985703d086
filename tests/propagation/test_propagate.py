import json
import multiprocessing
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import dragmodel as dm
from dragmodel.earth.state import GM
from tests.differences import jacobian, relative_error

DAY = 86400.0
STORM = "2024-05-10T13:00"
BODY = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2)
STEADY = dm.NRLMSISE00(dm.SpaceWeather.constant(f107=150, f107_mean=150, ap=15))
J2 = dm.Gravity(2, order=0)


def orbit(perigee_km, eccentricity=0.001, inclination=51.6, time=STORM):
    return dm.State.from_elements(
        time, (6378137 + perigee_km * 1e3) / (1 - eccentricity), eccentricity, inclination, 30, 40
    )


def test_a_day_matches_orekit_with_its_partials(shared):
    reference = json.loads((shared / "reference/orekit_400km.json").read_text())
    track = np.loadtxt(shared / "reference/orekit_400km.csv", delimiter=",", skiprows=1)
    state = dm.State(reference["epoch_utc"], *np.split(np.array(reference["initial_state"]), 2))
    arc = dm.propagate(state, DAY, forces=[dm.Gravity(70), dm.Drag(STEADY, BODY)], stm=True, step=600)
    assert np.linalg.norm(arc.r - track[:, 1:4], axis=1).max() < 0.1
    assert relative_error(arc.stm, np.array(reference["stm"]), axis=0) < 1e-5
    np.testing.assert_allclose(arc.d_cd, reference["dstate_dcd"], rtol=1e-5)
    without_drag = dm.propagate(state, DAY, [dm.Gravity(70)])
    assert np.linalg.norm(without_drag.final.r - reference["final_position_drag_off"]) < 1e-3


@pytest.mark.parametrize("eccentricity", [0.0, 0.1, 0.73, 0.95])
def test_both_directions_follow_keplers_equation(eccentricity):
    state = orbit(400, eccentricity)
    size = state.semi_major_axis
    seconds = np.random.default_rng(7).permutation(np.linspace(-300, 300, 41) * 60)
    arc = dm.propagate(state, seconds, [dm.Gravity(0)])
    np.testing.assert_array_equal(arc.seconds, seconds)
    for mean, r, v in zip(np.sqrt(GM / size**3) * seconds, arc.r, arc.v, strict=True):
        eccentric = brentq(lambda x, m=mean: x - eccentricity * np.sin(x) - m, mean - 1.1, mean + 1.1, xtol=1e-15)
        true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(eccentric / 2))
        expected = dm.State.from_elements(STORM, size, eccentricity, 51.6, 30, 40, np.degrees(true))
        np.testing.assert_allclose(r, expected.r, rtol=0, atol=1e-4)
        np.testing.assert_allclose(v, expected.v, rtol=0, atol=1e-6)


@pytest.mark.parametrize("atmosphere", [STEADY, dm.NRLMSISE00()], ids=["steady", "storm"])
def test_a_day_of_partials_at_300_km_matches_differences_of_whole_propagations(atmosphere):
    state = orbit(300)

    def final(x):
        forces = [dm.Gravity(8), dm.SunMoon(), dm.Drag(atmosphere, BODY.replace(cd=x[6]))]
        arc = dm.propagate(dm.State(STORM, x[:3], x[3:6]), DAY, forces, stm=True)
        return arc, np.append(arc.final.r, arc.final.v)

    start = np.concatenate([state.r, state.v, [2.2]])
    expected = jacobian(lambda x: final(x)[1], start, [50] * 3 + [0.05] * 3 + [0.02])
    arc = final(start)[0]
    assert relative_error(np.column_stack([arc.stm, arc.d_cd]), expected, axis=0) < 1e-5


@pytest.mark.parametrize("direction", [1, -1])
def test_accuracy_holds_across_the_steps_of_a_great_storm(direction):
    """Against SciPy's DOP853 in short steps, restarted at every third hour of UTC."""
    state, forces = orbit(400, time="2024-05-11T01:00"), [J2, dm.Drag(dm.NRLMSISE00(), BODY)]
    rhs = dm.scipy_rhs(forces, state.epoch)
    marks = 3600.0 * np.array([0, 2, 5, 8, 11, 12] if direction > 0 else [0, -1, -4, -7, -10, -12])
    y = rhs.initial(state)
    for start, end in pairwise(marks):
        low, high = sorted([start, end])

        def inside(t, y, low=low, high=high):
            return rhs(min(max(t, low + 1e-5), high - 1e-5), y)

        y = solve_ivp(inside, (start, end), y, "DOP853", rtol=1e-13, atol=1e-9, max_step=20).y[:, -1]
    assert np.linalg.norm(dm.propagate(state, marks[-1], forces).final.r - y[:3]) < 2e-3


@pytest.mark.parametrize("tolerance_m", [1e-3, 0.1, 10])
@pytest.mark.parametrize(("perigee_km", "eccentricity", "degree"), [(400, 0.001, 70), (800, 0.02, 30), (250, 0.73, 20)])
def test_the_error_after_a_day_is_within_the_tolerance(perigee_km, eccentricity, degree, tolerance_m):
    state, forces = orbit(perigee_km, eccentricity), [dm.Gravity(degree), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), BODY)]
    rough, fine = (dm.propagate(state, DAY, forces, step=1000, tolerance_m=t).r for t in (tolerance_m, 1e-5))
    assert np.linalg.norm(rough - fine, axis=1).max() < tolerance_m


@pytest.mark.parametrize("reentry_alt_km", [None, 120, 0])
def test_a_falling_orbit_stops_at_the_reentry_height(reentry_alt_km):
    state, forces = orbit(190), [J2, dm.Drag(dm.NRLMSISE00(), BODY)]
    arc, rough = (
        dm.propagate(state, 5 * DAY, forces, step=60, stm=True, reentry_alt_km=reentry_alt_km, tolerance_m=tolerance)
        for tolerance in (1e-3, 10)
    )
    floor = 100 if reentry_alt_km is None else reentry_alt_km
    assert arc.reentered
    assert arc.final.alt_km == pytest.approx(floor, abs=1e-5)
    assert min(state.alt_km for state in arc.ephemeris[-30:]) >= floor - 1e-6
    assert arc.reentry_time == arc.final.time
    assert abs(arc.final.epoch - rough.final.epoch) < 0.1
    assert np.isfinite(arc.stm).all()


def test_altitude_lost_matches_the_closed_form_for_a_polar_circular_orbit():
    """da/dt = -rho (Cd A/m) sqrt(GM a), in air of one density; its turning adds a part in a thousand."""
    drag = dm.Drag(dm.Exponential(rho0=1e-12, scale_height_km=1e9), BODY)
    state = orbit(500, 0.0, 90)
    arc = dm.propagate(state, DAY, [dm.Gravity(0), drag], step=60)
    assert arc.altitude_lost(drag) == pytest.approx(1e-12 * 0.022 * np.sqrt(GM * 6878137) * DAY, rel=2e-3)
    assert arc.altitude_lost(drag) == pytest.approx(state.semi_major_axis - arc.final.semi_major_axis, rel=1e-4)


@pytest.mark.parametrize("times", [[0, DAY], np.arange(0, DAY + 1, 300), [DAY, -DAY / 2], [DAY / 2, DAY], [-DAY, 0]])
def test_altitude_lost_by_an_eccentric_orbit_is_the_fall_of_its_energy_at_any_spacing(times):
    drag = dm.Drag(STEADY, BODY)
    arc = dm.propagate(orbit(200, 0.73), times, [dm.Gravity(0), drag])
    first, last = arc.ephemeris[0], arc.ephemeris[-1]
    assert arc.altitude_lost(drag) == pytest.approx(first.semi_major_axis - last.semi_major_axis, rel=1e-7)


def test_an_arc_pickles_even_if_its_forces_do_not():
    drag = dm.Drag(dm.CustomAtmosphere(lambda alt_km: 1e-12), BODY)
    arc = dm.propagate(orbit(400), 600, [J2, drag])
    stored = pickle.loads(pickle.dumps(arc))
    np.testing.assert_array_equal(stored.r, arc.r)
    with pytest.raises(dm.InputError, match="without its forces"):
        stored.altitude_lost(drag)


def test_a_leap_second_is_flown_through():
    state = orbit(400, time="2016-12-31T23:00")
    forces = [J2, dm.Drag(dm.NRLMSISE00(), BODY)]
    arc = dm.propagate(state, "2017-01-01T01:00", forces)
    assert arc.seconds[-1] == 7201
    assert np.linalg.norm(dm.propagate(arc.final, -7201, forces).final.r - state.r) < 1e-4


def test_spans_times_pickles_and_threads_give_one_result():
    state, forces = orbit(400), [dm.Gravity(4), dm.Drag(dm.NRLMSISE00(), BODY)]
    ends = [7200, 2 * u.h, np.timedelta64(2, "h"), "2024-05-10T15:00", state.time + 2 * u.h, [0, 7200], [-5, 7200]]
    with ThreadPoolExecutor(8) as pool:
        arcs = list(pool.map(lambda end: dm.propagate(state, end, pickle.loads(pickle.dumps(forces))), ends))
    for arc in arcs:
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(arc)).final.r, arcs[0].final.r)
    np.testing.assert_array_equal(dm.propagate(state, 0, forces, stm=True).stm, np.eye(6))


def test_a_run_on_forecasts_says_so_in_one_warning():
    with pytest.warns(dm.DragModelWarning) as caught:
        arc = dm.propagate(orbit(600, time="2038-01-01"), 20 * DAY, [J2, dm.Drag(dm.NRLMSISE00(), BODY)])
    assert [str(warning.message) for warning in caught] == ["; ".join(arc.assumptions)]
    assert "predict" in str(caught[0].message)
    assert "Earth orientation" in str(caught[0].message)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"forces": [dm.SunMoon()]}, "no Gravity"),
        ({"forces": [J2, J2]}, "2 Gravity fields"),
        ({"forces": [J2, dm.Exponential()]}, "not a force"),
        ({"state": orbit(50)}, "below the re-entry height"),
        ({"state": [7e6, 0, 0]}, "must be a State"),
        ({"times": np.nan}, "finite"),
        ({"times": 1e12}, "limit of 200 years"),
        ({"times": np.timedelta64(1, "M")}, "months or years"),
        ({"times": []}, "shape"),
        ({"step": 1e-6}, "the limit is"),
        ({"tolerance_m": 0}, "valid range"),
        ({"state": dm.State(STORM, [7e6, 0, 0], [0, 5e4, 0])}, "sphere of influence"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(dm.DragModelError, match=cause):
        dm.propagate(**{"state": orbit(400), "times": DAY, "forces": [J2]} | changes)


def test_partials_that_were_not_computed_say_why():
    with pytest.raises(dm.InputError, match="stm=True"):
        _ = dm.propagate(orbit(400), 60, [J2]).stm
    with pytest.raises(dm.InputError, match="parameter cd"):
        _ = dm.propagate(orbit(400), 60, [J2], stm=True).d_cd


@pytest.mark.parametrize("tolerance_m", [1e-3, 0.1, 10])
def test_the_tolerance_holds_for_eccentric_orbits_in_a_field_of_high_degree(tolerance_m):
    random = np.random.default_rng(3)
    errors = []
    for _ in range(8):
        state = orbit(random.uniform(350, 1100), random.uniform(0, 0.6), random.uniform(0, 180))
        rough, fine = (dm.propagate(state, DAY, dm.Gravity(120), tolerance_m=t).final.r for t in (tolerance_m, 1e-5))
        errors.append(np.linalg.norm(rough - fine))
    assert max(errors) < 2 * tolerance_m


def test_a_run_goes_back_from_the_state_at_reentry():
    forces = [J2, dm.Drag(STEADY, BODY)]
    for height in (140, 145, 150, 155):
        arc = dm.propagate(orbit(height), DAY, forces, step=600)
        back = dm.propagate(arc.final, arc.epoch[-2], forces)
        assert np.linalg.norm(back.final.r - arc.r[-2]) < 0.02


def test_a_balloon_sinks_through_the_models_undeclared_seams():
    forces = [J2, dm.Drag(dm.NRLMSISE00(), dm.Cannonball(1, 10))]
    arc = dm.propagate(orbit(400, time="2024-03-01T05:00"), DAY, forces, reentry_alt_km=55)
    assert arc.final.alt_km == pytest.approx(55)


def test_equations_too_stiff_to_finish_are_refused():
    with pytest.raises(dm.PropagationError, match="very light body"):
        dm.propagate(orbit(120), DAY, [J2, dm.Drag(dm.Exponential(), dm.Cannonball(1e-12, 1))])


@pytest.mark.parametrize(
    "times",
    [
        [0, 30 * u.min],
        [timedelta(0), timedelta(minutes=30)],
        [np.timedelta64(0, "s"), np.timedelta64(30, "m")],
        np.array([STORM, "2024-05-10T13:30"], dtype=object),
        np.array(datetime(2024, 5, 10, 13, 30), dtype=object),
    ],
)
def test_lists_of_spans_and_dates_are_times(times):
    assert dm.propagate(orbit(400), times, J2).seconds.tolist() == [0, 1800]


@pytest.mark.parametrize("step", [600, -600])
def test_a_backward_grid_takes_a_step_of_either_sign(step):
    assert str(dm.propagate(orbit(400), -1200, J2, step=step).seconds.tolist()) == "[0.0, -600.0, -1200.0]"


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_another_process_gives_the_same_result(method):
    arguments = (orbit(400), 7200, [dm.Gravity(4), dm.Drag(dm.NRLMSISE00(), BODY)])
    expected = dm.propagate(*arguments)
    with multiprocessing.get_context(method).Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply(dm.propagate, arguments).r, expected.r)


def thin_air(alt_km):
    return 1e-15


@pytest.mark.parametrize("atmosphere", [STEADY, dm.CustomAtmosphere(thin_air)], ids=["compiled", "python"])
def test_ctrl_c_stops_a_run(atmosphere, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    state, forces = orbit(900, time="1990-01-01"), [dm.Gravity(120), dm.Drag(atmosphere, BODY)]
    expected = dm.propagate(state, 600, forces)
    for _ in range(4):
        timer = threading.Timer(0.03, signal.raise_signal, [signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            dm.propagate(state, 100 * DAY, forces)
    np.testing.assert_array_equal(dm.propagate(state, 600, forces).r, expected.r)


@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
def test_a_run_past_the_end_of_the_weather_is_refused_only_if_the_satellite_gets_there():
    forces = [J2, dm.Drag(dm.NRLMSISE00(), BODY)]
    assert dm.propagate(orbit(170, time="2041-09-28"), 30 * DAY, forces).reentered
    with pytest.raises(dm.RangeError, match="2041-10-02 is outside the space weather"):
        dm.propagate(orbit(500, time="2041-09-28"), 30 * DAY, forces)


def test_an_arc_does_not_alias_the_times_that_it_was_given():
    times = np.array([0.0, 600.0])
    arc = dm.propagate(dm.State.from_elements("2024-03-01", 6778e3), times, dm.Gravity(0))
    times[1] = 1200.0
    assert arc.final.epoch.iso(0) == "2024-03-01T00:10:00"
