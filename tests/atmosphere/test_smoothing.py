"""The smooth mode, through the great storm of May 2024."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

import dragmodel as dm
from dragmodel.atmosphere import rows
from tests.atmosphere.sampling import differenced, sampled

STORM = float(dm.Epoch.of("2024-05-10T12:00").utc)
NEW_YEAR = float(dm.Epoch.of("2024-12-31T12:00").utc)
BALL = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2)
MODELS = ["nrlmsise00", "jacchia71", "msfc-j70", "quicklook67"]


def density(model, utc):
    return sampled(model, (utc, 400e3, 0.9, 1.0), 0)[rows.DENSITY]


@pytest.mark.parametrize("start", [STORM, NEW_YEAR], ids=["storm", "end of a leap year"])
@pytest.mark.parametrize("name", MODELS)
def test_no_step_is_left(name, start):
    model, utc = dm.atmosphere_named(name), start + np.arange(0.0, 86400, 5)
    plain, smooth = (np.abs(np.diff(np.log(density(one, utc)), 2)) for one in (model, model.with_smooth_indices()))
    assert smooth.max() < (3e-4 if name == "quicklook67" else 3e-5)  # whose table in ap has corners
    assert plain.max() > 20 * smooth.max()
    assert not model.with_smooth_indices().step_times(start, start + 86400).size


@pytest.mark.parametrize("name", MODELS)
def test_only_the_hour_around_each_step_changes_and_the_mean_stays(name):
    model, utc = dm.atmosphere_named(name), STORM + np.arange(3630.0, 2 * 86400, 60)
    plain, smooth = density(model, utc), density(model.with_smooth_indices(), utc)
    clear = np.abs(utc[:, None] - model.step_times(utc[0] - 3600, utc[-1] + 3600)).min(axis=1) > 1800
    np.testing.assert_allclose(smooth[clear], plain[clear], rtol=1e-12)
    assert smooth.mean() == pytest.approx(plain.mean(), rel=2e-3)


def test_the_gradient_is_exact_while_midnight_is_blended():
    model = pickle.loads(pickle.dumps(dm.NRLMSISE00().with_smooth_indices()))
    points = (STORM + 43200 + np.linspace(-2500, 2500, 21), 410e3, 0.6, -2.0)
    exact = sampled(model, points)
    for direction, step in enumerate((0.5, 1e-5, 1e-5)):
        expected = differenced(model, points, direction, step)
        for row in (rows.DENSITY, rows.TEMPERATURE, rows.HELIUM):
            np.testing.assert_allclose(exact[row + 1 + direction], expected[row], rtol=1e-5)


def test_a_wind_follows_the_smooth_indices_too():
    windy = dm.Exponential().with_wind(lambda ap_3h: (2.0 * ap_3h, 0)).with_smooth_indices()
    times, r, v = ["2024-05-10T17:59:59.99", "2024-05-10T18:00:00.01"], [6778e3, 0, 0], [0, 7670, 0]
    before, after = dm.Drag(windy, BALL).acceleration(times, r, v)
    assert np.linalg.norm(after - before) < 1e-5 * np.linalg.norm(before)


def test_boinor_at_its_default_tolerance_holds_a_great_storms_day_to_a_metre():
    bodies = pytest.importorskip("boinor.bodies")
    twobody = pytest.importorskip("boinor.twobody")
    cowell = pytest.importorskip("boinor.twobody.propagation").CowellPropagator
    orbit = twobody.Orbit.circular(bodies.Earth, 400 * u.km, inc=51.6 * u.deg, epoch=Time("2024-05-10T13:00"))
    forces = [dm.Gravity(0), dm.Drag(dm.NRLMSISE00().with_smooth_indices(), BALL)]
    final = orbit.propagate(1 * u.day, method=cowell(f=dm.cowell(forces, orbit.epoch)))
    ours = dm.propagate(dm.State(orbit.epoch, orbit.r, orbit.v), 86400, forces).final
    assert np.linalg.norm(final.r.to_value(u.m) - ours.r) < 1
