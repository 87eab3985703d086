from dataclasses import replace

import numpy as np
import pytest

from dragmodel.atmosphere import NRLMSISE00, CustomAtmosphere
from dragmodel.drag import Drag
from dragmodel.earth import Epoch, State
from dragmodel.errors import DragModelWarning, InputError
from dragmodel.estimation import fit
from dragmodel.estimation.process_noise import ProcessNoise, storminess
from dragmodel.forces.spans import Scaled
from dragmodel.propagation import propagate
from dragmodel.weather import SpaceWeather
from tests.estimation.simulated import (
    ATMOSPHERE,
    START,
    TRUE_BODY,
    TRUE_DRAG,
    chi_square,
    other_forces,
    positions,
    quick_fit,
    state_error,
    truth,
    with_burn,
)

TRUTH = truth(30, 120.0)


def wandering(seed, hours, part=1.0):
    """A truth whose density follows the Gauss-Markov process that a prediction assumes, from hour to hour."""
    random, noise = np.random.default_rng(seed), ProcessNoise.of(TRUE_DRAG.atmosphere)
    kept, departures = np.exp(-3600 / noise.density_correlation_time), [random.normal()]
    for _ in range(hours - 1):
        departures.append(kept * departures[-1] + np.sqrt(1 - kept**2) * random.normal())
    factors = 1 + part * noise.density_sigma * np.array(departures)
    return truth(hours, 120.0, forces=[Scaled(TRUE_DRAG, factors, START.epoch + 3600.0 * np.arange(1, hours))])


def test_with_a_known_density_the_errors_match_the_covariance():
    ratios = []
    for seed in range(20):
        predicted = quick_fit(positions(TRUTH, 0.1, seed), hours=6).predict(24, density_sigma=0).ephemeris
        ratios.append(chi_square(state_error(predicted[-1], TRUTH[-1]), predicted.covariance[-1]))
    assert np.mean(ratios) == pytest.approx(1.0, abs=0.35)


def test_with_a_wandering_density_the_along_track_errors_match_their_sigma():
    predictions = [quick_fit(positions(wandering(seed, 12), 0.02), hours=6).predict(6) for seed in range(20)]
    assert np.sqrt(np.mean([(p.errors[-1, 1] / p.sigma_m[-1, 1]) ** 2 for p in predictions])) == pytest.approx(
        1, abs=0.4
    )


@pytest.mark.parametrize(("ap", "widening"), [(0, 0.5**0.5), (255, 3.0)])
def test_the_sigma_follows_the_geomagnetic_activity(ap, widening):
    """In air that does not respond to ap, so that the drag is the same."""

    def sigma(ap):
        air = CustomAtmosphere(lambda ap: 2e-12, SpaceWeather.constant(ap=ap))
        drag = Drag(air, TRUE_BODY)
        data = positions(truth(2, forces=[drag]), 0.001)
        return fit(data, drag, forces=other_forces()).predict(3).sigma_m[-1, 1]

    assert sigma(ap) / sigma(15) == pytest.approx(widening, rel=0.01)


def test_the_recent_drag_is_carried_forward():
    data = truth(36, 120.0, forces=[Scaled(TRUE_DRAG, np.array([1.0, 1.3]), START.epoch + 16 * 3600.0)])
    result = quick_fit(positions(data, 0.02), hours=24)
    prediction = result.predict(12)
    with_one_cd = np.linalg.norm(propagate(result.final, data.epoch[-1], result.forces).final.r - data.r[-1])
    assert prediction.cd == pytest.approx(2.9 * 1.3, rel=0.03)
    assert prediction.max_error_m < with_one_cd / 3


def test_the_score_covers_only_what_the_truth_does():
    result = quick_fit(positions(TRUTH, 0.01), hours=24)
    prediction = result.predict(10, step=7000)
    assert prediction.ephemeris.epoch - result.final.epoch == pytest.approx([0, 7e3, 14e3, 21e3, 28e3, 35e3, 36e3])
    assert prediction.scored_hours == pytest.approx(6)
    assert prediction.max_error_m < 0.1
    raised = TRUTH.replace(r=TRUTH.r * (1 + 5 / np.linalg.norm(TRUTH.r, axis=1, keepdims=True)))
    assert result.predict(3, truth=raised).errors.mean(axis=0) == pytest.approx([5, 0, 0], abs=0.02)
    assert quick_fit(TRUTH).predict(1).max_error_m is None


def test_a_burn_after_the_fit_changes_only_the_score_and_is_pointed_out():
    with pytest.warns(DragModelWarning, match="from 2020-03-01T03:0.* a manoeuvre"):
        burnt = quick_fit(positions(with_burn(0.1), 0.01)[:300], hours=2.9).predict(2)
    plain = quick_fit(positions(with_burn(0.0), 0.01)[:300], hours=2.9).predict(2)
    assert plain.assumptions == ()
    assert burnt.ephemeris.r == pytest.approx(plain.ephemeris.r, abs=1e-6)


def test_a_prediction_stops_at_reentry():
    low = State.from_elements(START.epoch, 6_378e3 + 175e3, 0.0, 51.0)
    fall = truth(72, 60.0, low)
    prediction = quick_fit(positions(fall, 0.1), hours=4, cr_sigma=0).predict(72)
    assert prediction.reentered
    assert prediction.ephemeris.epoch[-1] - fall.epoch[-1] == pytest.approx(0, abs=2)


@pytest.mark.parametrize("options", [{"hours": 0}, {"hours": 1e9}, {"step": 0}, {"truth": 3}, {"density_sigma": -1}])
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        quick_fit(TRUTH, hours=3).predict(**options)


@pytest.mark.slow
def test_the_process_noise_follows_what_the_arc_showed():
    """A density that wanders a fifth as much as is assumed gets a narrower covariance that still holds its errors."""

    def predictions(part):
        return [quick_fit(positions(wandering(seed, 30, part), 0.002), hours=24).predict(6) for seed in range(5)]

    calm, usual = predictions(0.2), predictions(1.0)
    assert np.mean([p.sigma_m[-1, 1] for p in calm]) < 0.75 * np.mean([p.sigma_m[-1, 1] for p in usual])
    assert all(abs(p.errors[-1, 1]) < 2 * p.sigma_m[-1, 1] for p in calm)


def test_the_density_errors_are_those_of_the_atmosphere_in_use():
    class Rough(NRLMSISE00):
        error_model = replace(ATMOSPHERE.error_model, daily_sigma=3 * ATMOSPHERE.error_model.daily_sigma)

    data = positions(truth(2), 0.001)
    usual, rough = (
        fit(data, Drag(air, TRUE_BODY), forces=other_forces()).predict(3).sigma_m[-1, 1]
        for air in (ATMOSPHERE, Rough(ATMOSPHERE.weather))
    )
    assert rough / usual == pytest.approx(3, rel=0.02)


def test_the_air_stays_uncertain_for_a_day_after_a_storm():
    weather, time = SpaceWeather.bundled(), Epoch.of("2024-05-12T13:00")
    ap = weather.ap.at(time.utc - 3 * 3600.0 * np.arange(8))
    assert ap[0] < ap.mean() / 4
    assert storminess(weather, time) == pytest.approx((1 + ap.mean() / 15) / 2)


@pytest.mark.slow
def test_a_calm_arc_does_not_narrow_the_density_on_forecast_days(monkeypatch):
    result = quick_fit(positions(wandering(0, 24, 0.05), 0.002))
    observed = result.predict(24).sigma_m[-1, 1]
    monkeypatch.setattr("dragmodel.estimation.results.extrapolation._is_forecast", lambda weather, time: True)
    assert result.predict(24).sigma_m[-1, 1] > 1.3 * observed
