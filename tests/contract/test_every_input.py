"""Every kind of input, as an object and as a file, starts `propagate`, a plugin and `lifetime`, and goes to `fit`.

All are made from one orbit. Each job must continue that orbit, or refuse the input by name.
"""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dragmodel as dm
from dragmodel.formats.element_writer import ELEMENT_SUFFIXES
from dragmodel.formats.writers import SUFFIXES
from tests.cli.running import run

HOUR, DAY = 3600.0, 86400.0
BODY = dm.Cannonball(100, 0.5, cd=2.4)
SPACECRAFT = ("--mass", 100, "--area", 0.5, "--cd", 2.4)
FORCES = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.Thermo26(), BODY)]
MEAN_ELEMENTS = ("ElementSet", "list", *ELEMENT_SUFFIXES)
"""SGP4 follows an orbit only to a kilometre or so."""
SINGLE_STATES = ("State", "Start", ".opm", *MEAN_ELEMENTS)

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")


@cache
def truth():
    state = dm.State.from_elements("2024-03-01", 6_698e3, 0.002, 51.6, 30, 40)
    return dm.propagate(state, 6 * HOUR, FORCES, step=60)


@cache
def fitted(hours=6):
    return dm.fit(truth().ephemeris, BODY.replace(cd=2.0), forces=FORCES[:2], hours=hours)


OBJECTS = {
    "State": lambda: truth().final,
    "Arc": truth,
    "Ephemeris": lambda: truth().ephemeris,
    "positions": lambda: dm.Ephemeris(truth().epoch, np.random.default_rng(1).normal(truth().r, 0.5)),
    "Fit": fitted,
    "Prediction": lambda: fitted(4).predict(hours=2),
    "Start": lambda: dm.start_from(truth().ephemeris, BODY),
    "ElementSet": lambda: dm.fit_element_set(truth().ephemeris),
    "list": lambda: [dm.fit_element_set(truth().ephemeris)],
}


@pytest.fixture(params=[*OBJECTS, *(pytest.param(suffix, marks=pytest.mark.slow) for suffix in SUFFIXES)])
def given(request, tmp_path):
    """The kind of input, the input, and how near to the true orbit it must keep, in metres."""
    kind = request.param
    if kind in OBJECTS:
        orbit = OBJECTS[kind]()
    else:
        dm.write_ephemeris(orbit := tmp_path / f"orbit{kind}", truth().ephemeris)
    return kind, orbit, 5000 if kind in MEAN_ELEMENTS else 3.0


@cache
def an_hour_on():
    return dm.propagate(truth().final, HOUR, FORCES).final


def test_propagate_and_a_plugin_continue_it(given):
    kind, orbit, limit = given
    end, state = an_hour_on(), dm.start_from(orbit, BODY).state
    assert np.linalg.norm(dm.propagate(state, end.epoch, FORCES).final.r - end.r) < limit
    rhs = dm.scipy_rhs(FORCES, state.epoch)
    y = solve_ivp(rhs, (0, float(end.epoch - state.epoch)), rhs.initial(state), "DOP853", rtol=1e-10, atol=1e-6).y
    assert np.linalg.norm(y[:3, -1] - end.r) < limit
    if kind in SUFFIXES:
        result = run("propagate", orbit, "--until", end.epoch.iso(), *SPACECRAFT, "--json").json
        assert np.linalg.norm(result["r_m"] - end.r) < limit
    if kind != "State":
        with pytest.raises(dm.InputError, match="start_from"):
            dm.propagate(orbit, HOUR, FORCES)


@cache
def reentry():
    return dm.propagate(truth().final, 200 * DAY, FORCES, tolerance_m=10).final.epoch


def test_a_lifetime_from_it_ends_when_the_true_orbit_does(given):
    _, orbit, _ = given
    result = dm.lifetime(orbit, FORCES)
    assert abs(dm.Epoch.of(result.reentry_time) - reentry()) < 0.01 * (reentry() - truth().final.epoch)


def test_a_fit_finds_the_true_drag_in_it_or_refuses_it_by_name(given):
    kind, orbit, _ = given
    if kind in (*SINGLE_STATES, "Arc", "Fit", "Prediction"):
        try:
            fit = dm.fit(orbit, BODY.replace(cd=2.0), forces=FORCES[:2])
        except dm.DragModelError as error:
            assert any(word in str(error) for word in (kind, "element set", "at least", "too few"))
            return
    else:
        fit = dm.fit(orbit, BODY.replace(cd=2.0), forces=FORCES[:2])
    assert fit.converged
    assert fit.drag.body.cd == pytest.approx(2.4, rel=0.01)
