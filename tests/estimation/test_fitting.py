import contextlib
import pickle
import warnings

import numpy as np
import pytest
from astropy import units

from dragmodel.drag import Drag
from dragmodel.earth import Ephemeris, State
from dragmodel.earth.ephemeris import SpacecraftData
from dragmodel.errors import DragModelError, DragModelWarning, InputError, RangeError
from dragmodel.estimation import EmpiricalAcceleration, fit
from dragmodel.estimation.solver.least_squares import solve
from dragmodel.forces import Gravity, SunMoon
from dragmodel.forces.spans import Scaled
from dragmodel.propagation import propagate
from dragmodel.weather import SpaceWeather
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
    with_burn,
)

pytestmark = pytest.mark.filterwarnings("error::dragmodel.errors.DragModelWarning")
TRUTH = truth()


def errors_of(result, true=START):
    return np.append(state_error(result.state, true), [result.cd[0] - 2.9, result.cr - 1.8])


def test_exact_positions_give_back_the_state_cd_and_cr():
    result = quick_fit(positions(TRUTH))
    assert result.converged
    assert result.rms_3d_m < 1e-3
    assert np.abs(result.state.r - START.r).max() < 1e-3
    assert (result.cd[0], result.cr) == pytest.approx((2.9, 1.8), abs=2e-3)
    assert np.abs(result.final.r - TRUTH.r[-1]).max() < 1e-3


def test_errors_match_the_covariance_over_seeded_trials():
    results = [quick_fit(positions(TRUTH, 0.1, seed)) for seed in range(40)]
    assert np.mean([chi_square(errors_of(r), r.covariance) for r in results]) == pytest.approx(1.0, abs=0.25)
    ends = [chi_square(state_error(r.final, TRUTH[-1]), r.ephemeris.covariance[-1]) for r in results]
    assert np.mean(ends) == pytest.approx(1.0, abs=0.25)


def test_sigmas_widen_for_correlated_noise():
    from scipy.signal import lfilter

    ratios = []
    for seed in range(20):
        noise = lfilter([1.0], [1.0, -0.9], np.random.default_rng(seed).normal(0.0, 0.03, TRUTH.r.shape), axis=0)
        result = quick_fit(Ephemeris(TRUTH.epoch, TRUTH.r + noise))
        ratios.append(chi_square(errors_of(result), result.covariance))
    assert 0.2 < np.mean(ratios) < 1.3  # white-noise sigmas would give about 15


def test_spans_give_back_a_changing_cd():
    factors = np.array([1.0, 1.4, 0.7, 1.1])
    drag = Scaled(TRUE_DRAG, factors, START.epoch + 10_800.0 * np.arange(1, 4))
    result = quick_fit(positions(truth(12, forces=[drag]), 0.01), cd_span_hours=180 * units.min)
    assert np.abs((result.cd - 2.9 * factors) / result.cd_sigma).max() < 4
    assert result.cd_sigma.max() < 1e-3
    assert result.cd_edges - START.epoch == pytest.approx(10_800.0 * np.arange(5))


def test_spans_give_back_empirical_terms_and_the_forces_repeat_the_orbit():
    terms = np.random.default_rng(3).normal(0.0, 1e-7, (3, 2, 3))
    push = EmpiricalAcceleration(*terms, boundaries=START.epoch + 10_800.0)
    data = truth(forces=[TRUE_DRAG, push])
    result = quick_fit(positions(data, 0.002), empirical_span_hours=3, empirical_sigma=1e-7)
    assert np.abs((result.empirical - terms.swapaxes(0, 1)) / result.empirical_sigma).max() < 4
    assert np.median(result.empirical_sigma) < 2e-8
    assert np.abs(propagate(result.state, data.epoch, result.forces).r - data.r).max() < 0.01


def test_the_smoother_equals_one_dense_batch():
    """The design matrix here comes from differences of whole propagations, with no segments."""
    edges, data = START.epoch + np.array([7200.0, 14400.0]), positions(TRUTH[::3], 0.5)
    result = quick_fit(data, cd_span_hours=2, cd_sigma=0.02, cd_span_sigma=0.5, cr_sigma=0.3, position_sigma_m=1.0)

    def orbit(x):
        forces = [*other_forces(GUESS.replace(cr=x[9])), Scaled(Drag(ATMOSPHERE, GUESS), x[6:9] / 2.2, edges)]
        return propagate(State(START.epoch, x[:3], x[3:6]), data.epoch, forces, tolerance_m=1e-5).r.ravel()

    found = np.concatenate([result.state.r, result.state.v, result.cd, [result.cr]])
    steps = np.diag([1.0] * 3 + [1e-3] * 3 + [0.5] * 4)
    design = np.column_stack([(orbit(found + step) - orbit(found - step)) / (2 * step.max()) for step in steps])
    prior = np.zeros((10, 10))
    prior[6:9, 6:9], prior[9, 9] = np.linalg.inv(0.02**2 + 0.5**2 * np.eye(3)), 0.3**-2
    covariance = np.linalg.inv(design.T @ design + prior)
    gradient = design.T @ (data.r.ravel() - orbit(found)) - prior @ (found - np.append([0] * 6 + [2.2] * 3, 1.3))
    sigmas, shown = np.sqrt(np.diag(covariance)), [0, 1, 2, 3, 4, 5, 6, 9]
    assert np.abs(covariance @ gradient / sigmas).max() < 0.02
    assert result.cd_sigma == pytest.approx(sigmas[6:9], rel=1e-3)
    assert (
        np.abs((result.covariance - covariance[np.ix_(shown, shown)]) / np.outer(sigmas[shown], sigmas[shown])).max()
        < 2e-3
    )


def test_a_sigma_of_zero_holds_and_an_a_priori_state_binds():
    held = quick_fit(positions(TRUTH), cd_sigma=0, cr_sigma=0)
    assert (held.cd[0], held.cr, held.cd_sigma[0]) == (2.2, 1.3, 0.0)
    wrong = State(START.epoch, START.r + 0.3, START.v)
    bound = quick_fit(positions(TRUTH, 1.0), initial=wrong, initial_covariance=np.diag([1e-8] * 3 + [1.0] * 3))
    assert np.abs(bound.state.r - wrong.r).max() < 1e-3


@pytest.mark.parametrize(("speed_error", "is_of_use"), [(1.0, True), (30.0, False)])
def test_a_poor_first_guess_converges_or_is_set_aside(speed_error, is_of_use):
    guess = State(START.epoch, START.r + 1e3, START.v - speed_error)
    with contextlib.nullcontext() if is_of_use else pytest.warns(DragModelWarning, match="strays too far"):
        result = quick_fit(positions(truth(48, 120.0), 0.1), GUESS.replace(cd=10), initial=guess)
    assert (result.history[0] > 1e5) == is_of_use
    assert result.converged
    assert result.cd[0] == pytest.approx(2.9, abs=1e-3)


@pytest.mark.parametrize("factor", [1e-3, 0.1, 10.0, 100.0])
@pytest.mark.parametrize("elements", [(6_628e3, 0.001, 51.0), (6_878e3, 0.001, 89.0)])
def test_a_wrong_mass_only_scales_cd_and_cr_and_is_pointed_out(factor, elements):
    data = positions(truth(start=State.from_elements(START.epoch, *elements)), 0.5)
    right = quick_fit(data)
    with pytest.warns(DragModelWarning, match="times its first guess: check the mass"):
        wrong = quick_fit(data, GUESS.replace(mass_kg=100 * factor))
    assert (wrong.converged, wrong.manoeuvres) == (True, ())
    assert wrong.cd / factor == pytest.approx(right.cd, abs=0.1 * right.cd_sigma[0])
    assert wrong.cr / factor == pytest.approx(right.cr, abs=0.1 * right.cr_sigma)
    assert wrong.predict(3).sigma_m[-1] == pytest.approx(right.predict(3).sigma_m[-1], rel=0.02)


def test_singular_equations_are_a_divergence(monkeypatch):
    def singular_later(problem, linear, weights):
        if linear.orbit.variables[0, 6] != GUESS.cd:
            raise np.linalg.LinAlgError
        return solve(problem, linear, weights)

    monkeypatch.setattr("dragmodel.estimation.solver.iteration.solve", singular_later)
    with pytest.warns(DragModelWarning, match="singular"):
        assert not quick_fit(TRUTH).converged


def test_outliers_of_any_size_are_left_out_even_at_the_ends():
    r, bad = positions(TRUTH, 0.05).r.copy(), [0, 40, 41, 42, 100, 117, 200, 300, 360]
    r[bad] += np.array([3e4, 500, 500, 500, 2, 1e6, 10, -50, 5])[:, None]
    result = quick_fit(Ephemeris(TRUTH.epoch, r))
    assert np.flatnonzero(~result.used).tolist() == bad
    assert chi_square(errors_of(result, TRUTH[1]), result.covariance) < 4
    r = positions(TRUTH, 0.05).r.copy()
    r[100] += 10
    assert quick_fit(Ephemeris(TRUTH.epoch, r), edit_outliers=False).used.all()


def test_gaps_disorder_and_repeats_do_no_harm():
    whole = truth(24)
    kept = np.random.default_rng(0).permutation(np.r_[0:200, 900:1441, 10:20])
    result = quick_fit(positions(whole, 0.05)[kept], cd_span_hours=3)
    assert result.converged
    assert result.cd_sigma[2] > 100 * result.cd_sigma[6]
    inside = result.at(whole.epoch[550])
    assert chi_square(state_error(inside[0], whole[550]), inside.covariance[0]) < 4
    with pytest.raises(RangeError, match="predict"):
        result.at(whole.epoch[-1] + 1.0)


@pytest.mark.parametrize(("step", "noise"), [(1.0, 5.0), (900.0, 0.1), (1800.0, 1.0), (3600.0, 1.0), (60.0, 300.0)])
def test_dense_sparse_and_rough_positions(step, noise):
    result = quick_fit(positions(truth(2 if step == 1 else 24, step), noise))
    assert result.converged
    assert chi_square(errors_of(result), result.covariance) < 4


@pytest.mark.parametrize("elements", [(24_400e3, 0.728, 7.0), (6_800e3, 0.0, 0.0), (7_500e3, 0.1, 179.9)])
def test_eccentric_and_equatorial_orbits(elements):
    start = State.from_elements(START.epoch, *elements)
    result = quick_fit(positions(truth(24, start=start), 0.02), empirical_span_hours=6, empirical_sigma=1e-9)
    assert result.converged
    assert abs(result.cd[0] - 2.9) < 4 * result.cd_sigma[0] < 0.1


def test_above_the_air_the_fit_converges_and_says_that_cd_means_little():
    with pytest.warns(DragModelWarning, match="too weak"):
        result = quick_fit(positions(truth(24, 900.0, State.from_elements(START.epoch, 26_560e3, 0.01, 55.0)), 0.02))
    assert result.converged
    assert result.cr == pytest.approx(1.8, abs=0.01)


def test_empirical_terms_that_hide_a_weak_drag_do_not_fail_the_fit():
    data = positions(truth(start=State.from_elements(START.epoch, 7_378e3, 0.001, 98.0)), 0.01)
    assert quick_fit(data).cd[0] == pytest.approx(2.9, abs=0.02)
    with pytest.warns(DragModelWarning, match="too weak"):
        assert quick_fit(data, empirical_span_hours=3).converged


@pytest.mark.parametrize(("delta_v", "noise", "seconds"), [(0.003, 0.001, 3), (-2.0, 0.001, 1), (0.1, 1.0, 30)])
def test_a_burn_is_found_timed_and_fitted_across(delta_v, noise, seconds):
    with pytest.warns(DragModelWarning, match="probable manoeuvre at 2020-03-01T0") as caught:
        result = quick_fit(positions(with_burn(delta_v), noise))
    (burn,) = result.manoeuvres
    assert len(caught) == 1
    assert burn.epoch - START.epoch == pytest.approx(10_820, abs=seconds)
    assert burn.delta_v_m_s == pytest.approx(abs(delta_v), rel=0.1)
    assert result.converged
    assert abs(result.cd[0] - 2.9) < 4 * result.cd_sigma[0]


def test_a_long_burn_is_one_manoeuvre():
    thrust = EmpiricalAcceleration(
        [[0, 0, 0], [0, 1e-3, 0], [0, 0, 0]], boundaries=START.epoch + np.array([9e3, 9.6e3])
    )
    with pytest.warns(DragModelWarning, match="manoeuvre"):
        result = quick_fit(positions(truth(12, forces=[TRUE_DRAG, thrust]), 0.01))
    (burn,) = result.manoeuvres
    assert (burn.epoch - START.epoch, burn.delta_v_m_s) == pytest.approx((9300, 0.6), rel=0.03)
    assert result.rms_3d_m < 0.03


def test_a_burn_inside_a_gap_is_found():
    with pytest.warns(DragModelWarning, match="manoeuvre"):
        result = quick_fit(positions(with_burn(0.5), 0.01)[np.r_[0:150, 230:481]])
    (burn,) = result.manoeuvres
    assert burn.earliest - START.epoch < 10_820 < burn.latest - START.epoch
    assert burn.delta_v_m_s == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("burn_hours", [3.2, 8.8])
def test_burn_near_an_end_of_a_long_gap_is_no_step(burn_hours):
    orbit = with_burn(2.0, burn_hours * 3600 + 20.0, hours=12)
    with pytest.warns(DragModelWarning, match="manoeuvre"):
        result = quick_fit(positions(orbit, 0.1)[np.r_[0:180, 540:721]])
    assert result.steps == ()
    assert [burn.delta_v_m_s for burn in result.manoeuvres] == pytest.approx([2.0], rel=0.1)


@pytest.mark.parametrize("row", [100, 180, 260])
def test_a_step_between_two_solutions_is_no_manoeuvre(row):
    along = TRUTH.v[row:] / np.linalg.norm(TRUTH.v[row:], axis=1, keepdims=True)
    with pytest.warns(DragModelWarning, match=f"step by 2.1.* m at {TRUTH.epoch[row].iso(0)}"):
        result = quick_fit(
            positions(Ephemeris(TRUTH.epoch, np.vstack([TRUTH.r[:row], TRUTH.r[row:] + 2.12 * along])), 0.002)
        )
    assert (len(result.steps), len(result.manoeuvres)) == (1, 0)
    assert result.cd[0] == pytest.approx(2.9, abs=0.01)


@pytest.mark.parametrize(("part", "end"), [(slice(183), "last"), (slice(179, None), "first")])
def test_a_burn_in_the_first_or_last_minutes_is_pointed_out(part, end):
    with pytest.warns(DragModelWarning, match=f"the {end} measurements .* manoeuvre"):
        quick_fit(positions(with_burn(0.1)[part], 0.01))


@pytest.mark.parametrize(("factor", "hours"), [(4.0, (9, 15)), (8.0, (10, 13)), (0.0, (9, 14))])
def test_a_storm_that_the_atmosphere_misses_is_no_manoeuvre(factor, hours):
    storm = Scaled(TRUE_DRAG, np.array([1.0, factor, 1.0]), START.epoch + 3600.0 * np.array(hours))
    assert quick_fit(positions(truth(24, forces=[storm]), 3.0), cr_sigma=0).manoeuvres == ()


def test_a_plunge_that_the_atmosphere_mispredicts_is_no_manoeuvre():
    fall = truth(24, 30.0, State.from_elements(START.epoch, 6_378e3 + 185e3, 0.0, 51.0))
    thinner = Drag(ATMOSPHERE.with_weather(SpaceWeather.constant(f107=70, ap=4)), GUESS)
    result = fit(positions(fall, 1.0), thinner, forces=other_forces(), cr_sigma=0)
    assert (result.converged, result.manoeuvres) == (True, ())


def test_a_fit_ends_where_the_satellite_comes_down():
    low = State.from_elements(START.epoch, 6_378e3 + 165e3, 0.0, 51.0)
    data = propagate(low, 86400.0, [*other_forces(), TRUE_DRAG], step=30.0, reentry_alt_km=80).ephemeris
    with pytest.warns(DragModelWarning, match="falls below 100 km"):
        result = quick_fit(positions(data, 1.0), cr_sigma=0)
    assert result.converged
    assert result.cd[0] == pytest.approx(2.9, abs=1e-3)
    assert abs(result.predict(1).ephemeris.epoch[-1] - result.final.epoch) < 31


def test_an_unsettled_fit_is_never_converged():
    with pytest.warns(DragModelWarning, match="did not converge: it had not settled after 1"):
        result = quick_fit(positions(TRUTH), max_iterations=1)
    assert not result.converged
    assert "NOT converged" in repr(result)
    with pytest.raises(InputError, match="did not converge"):
        result.predict()


def test_a_cd_that_cannot_be_told_from_the_state_is_never_converged():
    with pytest.warns(DragModelWarning, match="cannot separate Cd"):
        result = quick_fit(positions(TRUTH, 20.0), hours=1)
    assert not result.converged


@pytest.mark.parametrize("kind", ["earth-fixed", "slow clock", "scattered"])
def test_positions_that_are_no_orbit_are_never_converged(kind):
    scattered = np.random.default_rng(0).permutation(TRUTH.r)
    r = {"earth-fixed": TRUTH.in_frame("ITRF")[0], "slow clock": TRUTH.r, "scattered": scattered}[kind]
    epoch = START.epoch + (TRUTH.epoch - START.epoch) * (1.2 if kind == "slow clock" else 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DragModelWarning)
        try:
            converged = quick_fit(Ephemeris(epoch, r)).converged
        except DragModelError:
            converged = False
    assert not converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": 0.05}, "too little data: 12 measured values"),
        ({"hours": 0.4}, "half a revolution"),
        ({"empirical_span_hours": 0.05}, "too little data"),
        ({"start": "2021-01-01"}, "nothing to fit"),
        ({"hours": -1}, "hours = -1"),
        ({"cd_span_hours": 0}, "cd_span_hours = 0"),
        ({"cd_sigma": -1}, "cd_sigma = -1"),
        ({"empirical_sigma": [1e-9, 1e-9]}, "shape"),
        ({"initial": 3}, "must be a State"),
        ({"initial_covariance": np.eye(6)}, "needs initial"),
        ({"initial": START, "initial_covariance": -np.eye(6)}, "positive definite"),
        ({"body": GUESS.replace(cd=0)}, "cd = 0"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        quick_fit(TRUTH, **options)


@pytest.mark.parametrize(
    ("arguments", "forces", "message"),
    [
        ((TRUTH.r, GUESS), None, "the data must be"),
        ((positions(TRUTH),), None, "no mass and area"),
        ((TRUTH, 600), None, "must be a body"),
        ((TRUTH, GUESS), [SunMoon()], "no Gravity"),
        ((TRUTH, GUESS), [Gravity(2), TRUE_DRAG], "twice"),
    ],
)
def test_bad_arguments_are_named(arguments, forces, message):
    with pytest.raises(InputError, match=message):
        fit(*arguments, forces=forces)


def test_the_drag_may_come_from_the_forces_or_the_body_from_the_file():
    assert fit(TRUTH, forces=[*other_forces(), Drag(ATMOSPHERE, GUESS)]).cd[0] == pytest.approx(2.9, abs=1e-3)
    stated = TRUTH.replace(spacecraft=SpacecraftData(mass_kg=100, drag_area_m2=1.0))
    with pytest.warns(DragModelWarning, match="first guess"):  # the real Sun of 2020 was far weaker than the simulated
        assert fit(stated, forces=other_forces()).drag.body.mass_kg == 100


def test_assumptions_go_out_in_one_warning():
    future = State("2035-01-01", START.r, START.v)
    with pytest.warns(DragModelWarning):
        data = truth(3, start=future)
    with pytest.warns(DragModelWarning, match="Earth orientation") as caught:
        result = quick_fit(data)
    assert len(caught) == 1
    assert result.iterations > 1


def test_a_fit_survives_pickling():
    result = quick_fit(positions(TRUTH, 0.1))
    assert np.array_equal(pickle.loads(pickle.dumps(result)).ephemeris.r, result.ephemeris.r)
