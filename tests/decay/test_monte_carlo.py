import numpy as np
import pytest

from dragmodel.atmosphere import Exponential
from dragmodel.atmosphere.error_model import ErrorModel
from dragmodel.decay import MeanOrbit, lifetime
from dragmodel.decay.density_error import draw_error
from dragmodel.errors import DragModelError
from dragmodel.spacecraft import Cannonball
from tests.decay.cases import DAY, exponential, history

BODY = Cannonball(100, 1.0)


def test_density_error_has_the_autocovariance_of_its_processes():
    model = ErrorModel(brief_sigma=0.1, brief_days=3, lasting_sigma=0.3, lasting_days=400)
    error = draw_error(np.random.default_rng(0), 0.0, 2e6 * DAY, 500e3, 0.0, 0.0, model)
    for daily, (size, days) in ((error.brief, (0.1, 3)), (error.lasting, (0.3, 400))):
        for lag in (1, 10, 1000):
            expected = 2 * size**2 * -np.expm1(-lag / days)
            assert np.mean((daily[lag:] - daily[:-lag]) ** 2) == pytest.approx(expected, rel=0.05)


def test_a_calibration_takes_up_the_mean_error_of_its_days():
    error = draw_error(np.random.default_rng(0), 100 * DAY, 50 * DAY, 500e3, 30.0, 0.0, ErrorModel())
    assert error.first_day == 70
    assert np.exp(error.lasting[:30] + error.brief[:30]).mean() == pytest.approx(1.0)


def test_spread_in_the_coefficient_adds_to_that_of_the_logarithm_of_the_life():
    """In a steady atmosphere the life is inversely proportional to the coefficient."""
    options = {"atmosphere": exponential(), "samples": 150}
    narrow, wide = (
        np.log(lifetime(MeanOrbit(400, 50, "2020-01-01"), BODY, ballistic_spread=s, **options).ensemble.lifetime_days)
        for s in (0.0, 0.5)
    )
    assert np.std(wide - narrow) == pytest.approx(0.5, rel=0.15)
    assert 0.1 < np.std(narrow) < 0.25


def test_samples_draw_the_errors_of_their_own_atmosphere():
    """Over a life much shorter than it lasts, the lasting error is one factor on the drag."""
    air = Exponential(rho0=3e-12, alt0_km=400, scale_height_km=50)
    result = lifetime(MeanOrbit(250, 50, "2020-01-01"), BODY, atmosphere=air, samples=60, ballistic_spread=0)
    assert np.log(result.ensemble.lifetime_days).std() == pytest.approx(air.error_model.lasting_sigma, rel=0.25)


def test_calibration_narrows_the_band():
    sets, options = history(0.022), {"atmosphere": exponential(), "samples": 60}
    results = lifetime(sets, calibrate_days=30, **options), lifetime(sets, BODY, calibrate_days="off", **options)
    calibrated, given = (result.ensemble.percentile(95) - result.ensemble.percentile(5) for result in results)
    assert calibrated < 0.6 * given


def test_samples_depend_on_the_seed_alone():
    def days(**options):
        return lifetime(MeanOrbit(420, 50, "2030-01-01"), BODY, **options).ensemble.lifetime_days.tolist()

    first = days(samples=40, workers=1)
    assert days(samples=40, workers=2) == first
    assert days(samples=5) == first[:5]
    assert not set(days(samples=5, seed=1)) & set(first)


def test_a_named_scenario_holds_the_sun_and_the_default_draws_it():
    orbit, options = MeanOrbit(450, 50, "2045-01-01"), {"samples": 40, "ballistic_spread": 0}
    drawn, held = (lifetime(orbit, BODY, scenario=name, **options).ensemble for name in (None, "constant:150"))
    assert (drawn.random_sun, held.random_sun) == (True, False)
    assert np.log(drawn.lifetime_days).std() > 2 * np.log(held.lifetime_days).std()


def test_samples_beyond_the_horizon_count_as_still_in_orbit():
    orbit, options = MeanOrbit(400, 50, "2020-01-01"), {"atmosphere": exponential(), "samples": 30}
    whole = lifetime(orbit, BODY, **options).ensemble
    years = 1.0001 * whole.percentile(50) / 365.25
    cut = lifetime(orbit, BODY, horizon_years=years, **options)
    assert cut.ensemble.probability_within(years) == whole.probability_within(years) == 0.5
    assert (cut.ensemble.percentile(5), cut.ensemble.percentile(95)) == (whole.percentile(5), None)
    assert cut.summary()["monte_carlo"]["probability_within_5_years"] is None
    with pytest.raises(DragModelError, match="beyond the run's horizon"):
        cut.ensemble.probability_within(5)
    perigee, _ = whole.heights_km([0, 1e4], [5, 95])
    assert perigee.tolist() == [[400, 100], [400, 100]]
