import math
import pickle
import warnings

import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import quad

from dragmodel.atmosphere import NRLMSISE00, USSA76, CustomAtmosphere, Jacchia71, Thermo26
from dragmodel.decay import MeanOrbit, highest_orbit, least_area, lifetime
from dragmodel.drag import Drag
from dragmodel.earth import State
from dragmodel.errors import DragModelError, DragModelWarning
from dragmodel.forces import Gravity, RadiationPressure, SunMoon
from dragmodel.propagation import propagate
from dragmodel.spacecraft import Box, Cannonball
from tests.decay.cases import DAY, RADIUS, equatorial_sinking, exponential, steady_msis

BODY = Cannonball(100, 1.0, 2.2)
OREKIT_STATE = State.from_elements("2000-03-01", RADIUS + 500e3, 0, 51.6)
OREKIT_DAYS = 748.9


def numerical_days(state, forces, **options):
    arc = propagate(state, 3 * 365 * DAY, forces, **({"tolerance_m": 1.0} | options))
    assert arc.reentered
    return arc.seconds[-1] / DAY


def all_forces(atmosphere, body):
    return [Gravity(7, order=0), SunMoon(), Drag(atmosphere, body), RadiationPressure(body)]


def test_lifetime_matches_orekits_numerical_run():
    drag = Drag(steady_msis(), BODY)
    result = lifetime(OREKIT_STATE, [Gravity(2, order=0), drag], reentry_alt_km=120)
    assert result.lifetime_days == pytest.approx(OREKIT_DAYS, rel=1e-3)
    assert lifetime(OREKIT_STATE, drag).lifetime_days == pytest.approx(OREKIT_DAYS, rel=0.01)


def test_osculating_elements_are_not_taken_for_mean_ones():
    """At the node, J2 raises the osculating semi-major axis by 1.5 J2 R^2 / a sin^2 i."""
    drag = Drag(steady_msis(), BODY)
    osculating, mean = lifetime(OREKIT_STATE, drag), lifetime(MeanOrbit(500, 51.6, "2000-03-01"), drag)
    rise = 1.5 * 1.08263e-3 * RADIUS**2 / (RADIUS + 500e3) * math.sin(math.radians(51.6)) ** 2
    assert osculating.orbit.semi_major_axis == pytest.approx(RADIUS + 500e3 - rise, abs=30)
    assert mean.lifetime_days / osculating.lifetime_days == pytest.approx(1.10, abs=0.02)


def test_equatorial_lifetime_matches_quadrature():
    seconds = quad(lambda size: 1 / equatorial_sinking(size, 0.022), RADIUS + 110e3, RADIUS + 400e3)[0]
    result = lifetime(MeanOrbit(400, 0, "2020-01-01"), [Gravity(2, order=0), Drag(exponential(), BODY)])
    assert result.lifetime_days == pytest.approx(seconds / DAY, rel=3e-3)


@pytest.mark.parametrize(
    ("perigee", "apogee", "inclination", "area"),
    [
        (250, 250, 51.6, 1),
        (350, 350, 0, 2),
        (400, 400, 180, 4),
        (600, 600, "sso", 80),
        (250, 600, "sso", 2),
        (300, 1500, 63.4, 20),
        (200, 35786, 28, 15),
    ],
)
def test_averaging_matches_the_numerical_propagator_in_observed_weather(perigee, apogee, inclination, area):
    state = MeanOrbit(perigee, inclination, "2003-10-01", apogee_km=apogee, argp_deg=40, raan_deg=70).state()
    body = Cannonball(100, area)
    expected = numerical_days(state, all_forces(Thermo26(), body))
    assert lifetime(state, body).lifetime_days == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("model", "body"), [(Jacchia71, Box.cubesat("3U")), (USSA76, BODY)])
def test_any_atmosphere_and_body_is_averaged(model, body):
    state = MeanOrbit(300, 45, "2003-10-01").state()
    expected = numerical_days(state, all_forces(model(), body))
    assert lifetime(state, body, atmosphere=model()).lifetime_days == pytest.approx(expected, rel=0.01)


def test_j2_squared_moves_a_perigee_at_the_critical_inclination():
    state = MeanOrbit(600, 63.4, "2003-10-01", apogee_km=3000, argp_deg=45).state()
    forces = [Gravity(2, order=0), Drag(exponential(), BODY.replace(cd=0))]
    expected = MeanOrbit.of(propagate(state, 0.25 * 365.25 * DAY, forces).final).perigee_km
    assert abs(expected - 600) > 0.4
    assert lifetime(state, forces, horizon_years=0.25).track.perigee_km[-1] == pytest.approx(expected, abs=0.05)


def test_the_same_decay_at_two_tolerances_gives_the_same_date():
    state, forces = MeanOrbit(280, 97, "2003-10-01").state(), all_forces(NRLMSISE00(), BODY)
    fine, coarse = (numerical_days(state, forces, tolerance_m=tolerance) for tolerance in (1e-3, 10.0))
    assert coarse == pytest.approx(fine, rel=1e-4)
    assert lifetime(state, forces).lifetime_days == pytest.approx(fine, rel=0.01)


@pytest.mark.parametrize(("perigee", "apogee"), [(140, 140), (40, 500), (105, 200_000)])
def test_an_orbit_that_cannot_be_averaged_is_integrated(perigee, apogee):
    state, body = MeanOrbit(perigee, 30, "2010-01-01", apogee_km=apogee).state(), Cannonball(100, 20)
    result = lifetime(state, body, atmosphere=steady_msis())
    assert result.lifetime_days == pytest.approx(numerical_days(state, all_forces(steady_msis(), body)), rel=1e-3)
    assert result.track.perigee_km.min() >= 100


def test_a_high_orbit_is_still_up_at_the_horizon():
    result = lifetime(MeanOrbit(1200, 88, "2025-01-01"), BODY)
    assert (result.lifetime_days, result.reentry_utc, result.reentry_time) == (None, None, None)
    assert result.track.days[-1] == pytest.approx(36525)
    assert result.track.perigee_km[-1] > 1150
    assert not result.comes_down_within(25)
    with pytest.raises(DragModelError, match="beyond the run's horizon"):
        result.comes_down_within(101)


def test_a_run_may_reach_past_the_default_forecast():
    assert lifetime(MeanOrbit(450, 50, "2180-01-01"), BODY, horizon_years=30).reentry_utc.startswith("218")


def test_each_result_names_its_scenario_and_warns_once():
    orbit = MeanOrbit(480, 50, "2035-01-01")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        quiet = lifetime(orbit, BODY, scenario="mean-cycle:5")
    assert [warning.category for warning in caught] == [DragModelWarning]
    assert "orientation" not in str(caught[0].message)
    active = lifetime(orbit, BODY, scenario="mean-cycle:95")
    assert ("5%" in quiet.scenario, "95%" in active.scenario, quiet.indices) == (True, True, "forecast")
    assert quiet.lifetime_days > 1.5 * active.lifetime_days


def test_quantities_and_pickles_give_the_same_result():
    plain = lifetime(MeanOrbit(300, 50, "2010-01-01"), BODY, horizon_years=2)
    typed = lifetime(MeanOrbit(3e5 * u.m, 50 * u.deg, "2010-01-01"), BODY, horizon_years=730.5 * u.day)
    assert pickle.loads(pickle.dumps(typed)).summary() == plain.summary()


def test_an_error_in_a_users_atmosphere_comes_through():
    def density(alt_km):
        raise ZeroDivisionError("no air today")

    with pytest.raises(ZeroDivisionError, match="no air today"):
        lifetime(OREKIT_STATE, BODY, atmosphere=CustomAtmosphere(density))


@pytest.mark.parametrize(
    ("orbit", "drag", "options", "message"),
    [
        (500, BODY, {}, r"MeanOrbit\(alt_km"),
        (OREKIT_STATE, None, {}, "needs a spacecraft"),
        (OREKIT_STATE, 0.02, {}, "drag must be a body"),
        (OREKIT_STATE, [Gravity(2)], {}, "one Gravity and one Drag"),
        (OREKIT_STATE, BODY, {"calibrate_days": 30}, "history of element sets"),
        (OREKIT_STATE, BODY, {"horizon_years": 0}, "horizon_years = 0"),
        (OREKIT_STATE, BODY, {"indices": "forecast"}, "need as_of"),
        (OREKIT_STATE, BODY, {"reentry_alt_km": 600}, "below the re-entry height"),
        (OREKIT_STATE, BODY, {"samples": -1}, "samples = -1"),
        (OREKIT_STATE, BODY, {"atmosphere": exponential(), "scenario": "cycle:23"}, "no effect"),
        (State("2020-01-01", [7e6, 0, 0], [0, 12e3, 0]), BODY, {}, "not in orbit"),
        (State("2020-01-01", [7e6, 0, 0], [0, 0, 0]), BODY, {}, "not in orbit"),
        (MeanOrbit(400, 50, "1950-01-01"), BODY, {}, "outside the space weather"),
        ([], BODY, {}, "empty"),
    ],
)
def test_bad_input_is_refused(orbit, drag, options, message):
    with pytest.raises(DragModelError, match=message):
        lifetime(orbit, drag, **options)


def test_highest_orbit_inverts_the_quadrature():
    years = quad(lambda size: 1 / equatorial_sinking(size, 0.022), RADIUS + 110e3, RADIUS + 430e3)[0] / DAY / 365.25
    limit = highest_orbit(years, [Gravity(2, order=0), Drag(exponential(), BODY)], 0, "2020-01-01")
    assert limit.alt_km == pytest.approx(430, abs=0.3)
    assert 0.99 * years < limit.lifetime.lifetime_years <= years


def test_least_area_inverts_orekits_case():
    limit = least_area(OREKIT_DAYS / 365.25, OREKIT_STATE, 100, atmosphere=steady_msis())
    assert limit.area_m2 == pytest.approx(1.0, rel=0.01)


def test_a_probability_asks_for_a_lower_orbit():
    arguments, options = (0.3, BODY, 50, "2020-01-01"), {"atmosphere": exponential(), "samples": 20}
    sure = highest_orbit(*arguments, probability=0.9, **options)
    assert sure.alt_km < highest_orbit(*arguments, **options).alt_km - 5
    assert np.isclose(sure.lifetime.ensemble.probability_within(0.3), 0.9)


def test_a_search_with_no_answer_says_so():
    with pytest.raises(DragModelError, match="no area brings it down"):
        least_area(0.1, MeanOrbit(1500, 50, "2020-01-01"), 100, atmosphere=steady_msis())
    with pytest.raises(DragModelError, match="at any height, even 300 km"):
        highest_orbit(5, BODY, 50, "2020-01-01", apogee_km=300)
