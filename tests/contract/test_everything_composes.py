"""Every force, body, atmosphere and kind of weather goes through `propagate`, a plugin, `fit` and `lifetime`.

Each pair agrees with the numerical propagator, or is refused by name. Where a job can tell, it must also be far nearer
to the run with the thing than to the run without it, so that a job which drops something fails.
"""

from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dragmodel as dm
from dragmodel.forces.total import Total
from tests.contract.cases import CASES, changes_of_air, public
from tests.differences import relative_error

HOUR, DAY = 3600.0, 86400.0
REFUSED = {("Burn", "plugin")}
"""SciPy's and poliastro's solvers take a rate of change, which an impulse does not have."""
DECISIVE = {"Burn", "Thrust", "EmpiricalAcceleration", "CustomForce", "constant", "extended", "with_correction"}
"""These must change the lifetime by far more than the 1% to which it is checked. A tide, say, cannot."""
SLOW = {*public(dm.Atmosphere), *changes_of_air(), "Mesh", "CustomForce"}

pytestmark = [
    pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning"),
    pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]),
]


@contextmanager
def unless_refused(name, job):
    if (name, job) not in REFUSED:
        yield
        return
    with pytest.raises(dm.InputError, match=name):
        yield


def apart(first, second):
    return np.linalg.norm(first - second, axis=-1).max()


def test_propagate_feels_it_both_ways_and_gives_its_partials(name, tmp_path):
    case = CASES[name](name, HOUR, tmp_path)
    arc = dm.propagate(case.state, 3 * HOUR, case.forces, stm=True)
    assert apart(arc.r, dm.propagate(case.state, 3 * HOUR, case.plain).r) > 0.01
    assert apart(dm.propagate(arc.final, -3 * HOUR, case.forces).final.r, case.state.r) < 0.005
    shift = np.array([30, -20, 10, 0.01, 0.03, -0.02])
    starts = (dm.State(case.state.epoch, case.state.r + s[:3], case.state.v + s[3:]) for s in (shift, -shift))
    above, below = (dm.propagate(start, 3 * HOUR, case.forces).final.r for start in starts)
    assert relative_error(arc.stm[:3] @ shift, (above - below) / 2, axis=0) < 1e-4


def test_a_plugin_agrees_with_propagate(name, tmp_path):
    case = CASES[name](name, 0.4 * HOUR, tmp_path)
    expected, plain = (dm.propagate(case.state, HOUR, forces).final.r for forces in (case.forces, case.plain))
    origin = float(case.state.epoch.tai)
    with unless_refused(name, "plugin"):
        rhs = dm.scipy_rhs(case.forces, case.state.epoch)
        y = rhs.initial(case.state)
        for first, last in pairwise([0, *Total(case.forces).break_times(origin + 1, origin + HOUR - 1) - origin, HOUR]):

            def inside(t, y, first=first, last=last):
                return rhs(min(max(t, first + 1e-5), last - 1e-5), y)

            y = solve_ivp(inside, (first, last), y, "DOP853", rtol=1e-12, atol=1e-9, max_step=20).y[:, -1]
        assert apart(y[:3], expected) < min(0.01, apart(plain, expected) / 10)
        in_km = dm.cowell(case.forces, case.state.epoch)(0.5 * HOUR, y / 1e3, 398600.4418)
        np.testing.assert_allclose(in_km * 1e3, rhs(0.5 * HOUR, y), rtol=1e-12)


def test_a_fit_recovers_the_orbit_and_hands_on_forces_that_continue_it(name, tmp_path):
    case = CASES[name](name, HOUR + 15, tmp_path)
    truth = dm.propagate(case.state, 6 * HOUR, case.forces, step=60)
    drag, *_ = (force for force in case.forces if isinstance(force, dm.Drag))
    guess = dm.Drag(drag.atmosphere, drag.body.replace(cd=1.2 * drag.body.cd))
    positions = dm.Ephemeris(truth.epoch[:241], truth.r[:241])
    with unless_refused(name, "fit"):
        options = {"forces": [force for force in case.forces if force is not drag], "tolerance_m": 1e-3}
        fit = dm.fit(positions, guess, **options)
        assert fit.converged
        assert (fit.manoeuvres, fit.steps) == ((), ())
        assert fit.drag.body.cd == pytest.approx(drag.body.cd, rel=1e-4)
        integration_error_m = 0.0
        if drag.atmosphere.noise:  # a single-precision model, under which the error depends on where the steps fall
            assert apart(dm.fit(positions, guess, constant_cd=True, **options).ephemeris.r, positions.r) < 0.002
            accurate = dm.propagate(case.state, positions.epoch, case.forces, tolerance_m=1e-5)
            integration_error_m = apart(accurate.r, positions.r)
        assert apart(fit.ephemeris.r, positions.r) < 0.002 + integration_error_m
        assert apart(dm.propagate(fit.state, truth.epoch, fit.forces).r, truth.r) < 0.05


def test_a_lifetime_agrees_with_propagate(name, tmp_path):
    case = CASES[name](name, 4 * DAY, tmp_path)
    numerical = dm.propagate(case.state, 300 * DAY, case.forces, tolerance_m=10, reentry_alt_km=130)
    assert numerical.reentered
    if name in DECISIVE:
        plain = dm.propagate(case.state, 300 * DAY, case.plain, tolerance_m=10, reentry_alt_km=130)
        assert abs(plain.seconds[-1] / numerical.seconds[-1] - 1) > 0.05
    with unless_refused(name, "lifetime"):
        averaged = dm.lifetime(case.state, case.forces, reentry_alt_km=130)
        assert averaged.summary()["lifetime_days"] == averaged.lifetime_days
        assert averaged.lifetime_days == pytest.approx(numerical.seconds[-1] / DAY, rel=0.01)
