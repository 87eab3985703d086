import ctypes
import gc
import itertools
import pickle
import shutil
import subprocess

import numba
import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import solve_ivp

import dragmodel as dm
from dragmodel.earth.state import GM
from tests.differences import relative_error

TIME = "2019-09-03T05:00"
BODY = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2)
DRAG = dm.Drag(dm.NRLMSISE00(), BODY)
STATE = dm.State.from_elements(TIME, 6778137, 0.001, 51.6, 30, 40)
DOUBLES = np.ctypeslib.ndpointer(np.float64)


def c_function(address, with_partials=False):
    last = DOUBLES if with_partials else ctypes.c_void_p
    return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, DOUBLES, DOUBLES, DOUBLES, last)(address)


def through_c(drag, state):
    acceleration = np.empty(3)
    address = dm.NativeForce(drag, state.epoch).address
    gc.collect()
    assert c_function(address)(0.0, state.r, state.v, acceleration, None) == 0
    return acceleration


def through_scipy(drag, state):
    rhs = dm.scipy_rhs(drag, state.epoch)
    return rhs(0, rhs.initial(state))[3:] + GM * state.r / np.linalg.norm(state.r) ** 3


def through_propagate(drag, state):
    """From the velocity gained over a second on either side."""
    with_drag, without = (dm.propagate(state, [-1, 1], [dm.Gravity(0), *more]).v for more in ([drag], []))
    return np.diff(with_drag - without, axis=0)[0] / 2


ENTRY_POINTS = {
    "point": lambda drag, s: drag.acceleration(s.time, s.r, s.v),
    "batch": lambda drag, s: drag.partials(s.time, [s.r] * 9, s.v).acceleration[8],
    "cowell": lambda drag, s: dm.cowell(drag, s.time)(0, np.append(s.r, s.v) / 1e3, 0)[3:] * 1e3,
    "scipy": through_scipy,
    "numba": lambda drag, s: dm.NativeForce(drag, s.time).acceleration(0.0, s.r, s.v),
    "c": through_c,
    "propagate": through_propagate,
}


@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_the_textbook_acceleration_comes_through_every_entry_point(entry):
    drag = dm.Drag(dm.Exponential(rho0=1e-12, alt0_km=400), BODY)
    state = dm.State(TIME, [6778137, 0, 0], [0, 0, 7500], frame="ITRF")
    assert np.linalg.norm(ENTRY_POINTS[entry](drag, state)) == pytest.approx(6.1875e-7, rel=1e-5, abs=0)


@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_anomalous_oxygen_counts_on_every_path(entry):
    atmosphere = dm.NRLMSISE00(dm.SpaceWeather.constant(f107=70, f107_mean=70, ap=4))
    air = atmosphere.at(TIME, 0, 0, 800)
    assert air.number_density["anomalous_O"] * 16 * 1.66e-27 > 0.01 * air.rho
    state = dm.State(TIME, [7178137, 0, 0], [0, 0, 7500], frame="ITRF")
    found = ENTRY_POINTS[entry](dm.Drag(atmosphere, dm.Cannonball(1, 100, 2)), state)
    assert np.linalg.norm(found) == pytest.approx(100 * air.rho * 7500**2, rel=1e-4, abs=0)


def test_scipy_with_the_variational_equations_agrees_with_our_propagator():
    forces = [dm.Gravity(4), DRAG]
    rhs = pickle.loads(pickle.dumps(dm.scipy_rhs(forces, TIME, stm=True)))
    history = solve_ivp(rhs, (0, 20000), rhs.initial(STATE), "DOP853", rtol=1e-12, atol=1e-10).y
    y = history[:, -1]
    np.testing.assert_array_equal(rhs.partials(history)[[0, -1]], [np.eye(6, 7), rhs.partials(y)])
    arc = dm.propagate(STATE, 20000, forces, stm=True)
    assert np.linalg.norm(y[:3] - arc.final.r) < 0.01
    assert relative_error(rhs.partials(y), np.column_stack([arc.stm, arc.d_cd]), axis=0) < 1e-5


def test_users_numba_code_and_the_c_pointer_get_the_partials():
    native = dm.NativeForce(DRAG, TIME, days=(-1, 2))
    partials = native.partials

    @numba.njit
    def users_function(y):
        return partials(100000.0, y[::2], y[1::2])

    expected = DRAG.partials(STATE.epoch + 100000, STATE.r, STATE.v)
    matrix = np.column_stack([expected.d_position, expected.d_velocity, expected.d_cd])
    from_c = np.empty(3), np.empty((3, 7))
    assert c_function(native.address, with_partials=True)(100000.0, STATE.r, STATE.v, *from_c) == 0
    for found in (from_c, users_function(np.column_stack([STATE.r, STATE.v]).ravel())):
        np.testing.assert_allclose(found[0], expected.acceleration, rtol=1e-9)
        np.testing.assert_allclose(found[1], matrix, rtol=1e-8)


def test_compiled_callers_are_told_of_bad_times_and_states():
    native, acceleration = dm.NativeForce(DRAG, TIME, days=1), np.zeros(3)
    function = c_function(native.address)
    assert function(1e6, STATE.r, STATE.v, acceleration, None) == 3
    assert np.isnan(acceleration).all()
    assert function(0.0, STATE.r / 1e3, STATE.v / 1e3, acceleration, None) == 2
    assert function(0.0, STATE.r * 0.9, STATE.v, acceleration, None) == 2
    assert function(0.0, STATE.r * np.nan, STATE.v, acceleration, None) == 1
    with pytest.raises(dm.PropagationError, match="days="):
        native.acceleration(1e6, STATE.r, STATE.v)


def test_a_solver_that_runs_into_forecasts_is_warned_once():
    with pytest.warns(dm.DragModelWarning) as caught:
        f = dm.cowell(DRAG, "2038-01-01")
        for day in range(5):
            f(day * 86400, np.append(STATE.r, STATE.v) / 1e3, 398600)
    assert len(caught) == 1


def test_bad_input_is_refused_with_its_cause():
    rhs = dm.scipy_rhs(DRAG, TIME)
    with pytest.raises(dm.PropagationError, match="in metres"):
        rhs(0, np.append(STATE.r, STATE.v) / 1e3)
    with pytest.raises(dm.PropagationError, match="in kilometres"):
        dm.cowell(DRAG, TIME)(0, np.append(STATE.r, STATE.v), 398600)
    with pytest.raises(dm.PropagationError, match="nan"):
        dm.cowell(DRAG, TIME)(0, np.full(6, np.nan), 398600)
    with pytest.raises(dm.RangeError, match="not the Earth's"):
        dm.cowell(DRAG, TIME)(0, np.append(STATE.r, STATE.v) / 1e3, 324859)
    with pytest.raises(dm.InputError, match="must be a State"):
        rhs.initial(np.ones(6))
    with pytest.raises(dm.InputError, match="6 numbers"):
        rhs(0, np.ones(42))
    with pytest.raises(dm.InputError, match="starts at"):
        dm.scipy_rhs(DRAG, "2020-01-01").initial(STATE)
    with pytest.raises(dm.InputError, match="finite"):
        rhs(np.nan, rhs.initial(STATE))


LOW = dm.State.from_elements(TIME, 6378137 + 140e3, 0.0, 51.6)


def fall(atmosphere, method="DOP853", **event):
    rhs = dm.scipy_rhs(dm.Drag(atmosphere, BODY), TIME)
    events = rhs.reentry_event(**event) if event else None
    return solve_ivp(rhs, (0, 40000), rhs.initial(LOW), method, rtol=1e-9, atol=1e-6, events=events)


@pytest.mark.filterwarnings("ignore:the satellite is below the atmosphere")
@pytest.mark.parametrize("model", [dm.NRLMSISE00, dm.MSIS86, dm.Jacchia67, dm.HarrisPriester])
def test_no_solver_flies_on_through_the_earth(model):
    with pytest.raises(dm.PropagationError, match="below the ground"):
        fall(model())


@pytest.mark.parametrize("method", ["RK45", "DOP853", "Radau", "BDF", "LSODA"])
@pytest.mark.parametrize(("model", "alt_km"), [(dm.NRLMSISE00, 0), (dm.HarrisPriester, None), (dm.Jacchia67, None)])
def test_an_event_at_the_bottom_of_the_model_stops_any_solver_where_our_propagator_stops(model, alt_km, method):
    arc = dm.propagate(LOW, 40000, [dm.Gravity(0), dm.Drag(model(), BODY)], reentry_alt_km=alt_km)
    assert fall(model(), method, alt_km=alt_km).t[-1] == pytest.approx(arc.seconds[-1], abs=2)


def test_flight_below_the_models_range_is_one_warning():
    with pytest.warns(dm.DragModelWarning, match="starts at 120 km") as caught:
        fall(dm.Jacchia67(), "RK23", alt_km=20)
    assert len(caught) == 1


def test_a_right_hand_side_takes_quantities():
    f, state = dm.cowell(DRAG, TIME), np.append(STATE.r, STATE.v) / 1e3
    np.testing.assert_allclose(f(1 * u.min, state, 3.986e14 * u.m**3 / u.s**2), f(60.0, state, 398600.0), rtol=1e-14)


@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
def test_the_default_days_end_with_the_space_weather():
    native = dm.NativeForce(DRAG, "2041-09-25")
    assert np.isfinite(native.acceleration(5 * 86400.0, STATE.r, STATE.v)).all()
    with pytest.raises(dm.RangeError, match="outside the space weather"):
        dm.NativeForce(DRAG, "2041-09-25", days=30)


C_PROGRAM = """
typedef int force(double t, const double r[3], const double v[3], double a[3], double *partials);
int power(force *f, const double *y, double *result) {
    double a[3], partials[3][7];
    int status = f(60.0, y, y + 3, a, &partials[0][0]);
    result[0] = a[0] * y[3] + a[1] * y[4] + a[2] * y[5];
    result[1] = partials[2][6];
    return status;
}
"""


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_a_c_program_calls_the_pointer(tmp_path):
    (tmp_path / "power.c").write_text(C_PROGRAM)
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "power.c", "-o", "power.so"], cwd=tmp_path, check=True)
    power, result = ctypes.CDLL(str(tmp_path / "power.so")).power, np.zeros(2)
    power.argtypes = [ctypes.c_void_p, DOUBLES, DOUBLES]
    assert power(dm.NativeForce(DRAG, TIME).address, np.append(STATE.r, STATE.v), result) == 0
    expected = DRAG.partials(STATE.epoch + 60, STATE.r, STATE.v)
    np.testing.assert_allclose(result, [expected.acceleration @ STATE.v, expected.d_cd[2]], rtol=1e-9)


def test_an_exception_under_a_native_force_stays_with_that_force():
    def failing(alt_km):
        raise ZeroDivisionError("mine")

    native, acceleration = dm.NativeForce(dm.Drag(dm.CustomAtmosphere(failing), BODY), TIME, days=1), np.zeros(3)
    assert c_function(native.address)(0.0, STATE.r, STATE.v, acceleration, None) == 1
    assert np.isnan(acceleration).all()
    assert isinstance(native.last_error, ZeroDivisionError)
    with pytest.raises(ZeroDivisionError, match="mine"):
        native.acceleration(0.0, STATE.r, STATE.v)
    sound = dm.Drag(dm.CustomAtmosphere(lambda alt_km: 1e-12), BODY)
    assert np.isfinite(dm.propagate(STATE, 60, [dm.Gravity(0), sound]).final.r).all()


@pytest.mark.parametrize("adapter", [dm.cowell, dm.scipy_rhs, dm.NativeForce])
def test_an_impulse_is_refused_by_name(adapter):
    with pytest.raises(dm.InputError, match=r"Burn\(.*short Thrust"):
        adapter([DRAG, dm.Burn("2019-09-03T06:00", [0, 1, 0])], TIME)


@pytest.mark.parametrize("adapter", [dm.cowell, dm.scipy_rhs, dm.NativeForce])
@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
def test_every_adapter_gives_the_steps_of_the_ap_and_of_a_thrust(adapter):
    thrust = dm.Thrust("2024-05-10T14:00", 10, [0, 1, 0], mass_kg=100)
    made = adapter([DRAG, thrust], "2024-05-10T13:00")
    np.testing.assert_allclose(made.step_times(0, 6 * u.h), np.add([3600, 3610, 7200, 18000], -1e-4), rtol=0, atol=1e-6)
    np.testing.assert_allclose(made.step_times(7200, -7200), np.add([3610, 3600, -3600], 1e-4), rtol=0, atol=1e-6)
    with pytest.raises(dm.RangeError, match="outside the space weather"):
        made.step_times(0, 50 * u.year)


def test_a_solver_that_restarts_at_the_steps_flies_a_short_thrust():
    forces = [dm.Gravity(0), DRAG, dm.Thrust("2019-09-03T05:30", 2, [0, 50, 0], mass_kg=100, isp_s=200)]
    rhs = dm.scipy_rhs(forces, TIME)
    y = rhs.initial(STATE)
    for span in itertools.pairwise([0, *rhs.step_times(0, 7200), 7200]):
        y = solve_ivp(rhs, span, y, "DOP853", rtol=1e-12, atol=1e-9).y[:, -1]
    assert np.linalg.norm(y[:3] - dm.propagate(STATE, 7200, forces).final.r) < 0.02


@pytest.mark.parametrize("duration", [86400, -86400])
def test_a_solver_that_restarts_at_the_step_times_keeps_its_accuracy_in_a_storm(duration):
    """Stopping exactly at each jump puts the next interval's density into the last stage, which costs 3 m."""
    state = dm.State.from_elements("2024-05-11T01:00", 6778e3, inclination_deg=51.6)
    forces = [dm.Gravity(0), DRAG]
    rhs = dm.scipy_rhs(forces, state.epoch)
    y = rhs.initial(state)
    for span in itertools.pairwise([0, *rhs.step_times(0, duration), duration]):
        assert not rhs.step_times(*span).size
        y = solve_ivp(rhs, span, y, "DOP853", rtol=1e-11, atol=1e-9).y[:, -1]
    assert np.linalg.norm(y[:3] - dm.propagate(state, duration, forces).final.r) < 0.1
