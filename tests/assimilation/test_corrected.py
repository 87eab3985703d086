"""A corrected atmosphere is an atmosphere like any other."""

import copy
import pickle

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.atmosphere import rows
from dragmodel.atmosphere.catalogue import MODEL_NAMES
from tests.assimilation.simulated import DAY, MODEL, START, measured, swell
from tests.atmosphere.sampling import differenced, sampled

BALL = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2)
PEAK = START + 5 * DAY
QUICK = ("nrlmsise00", "thermo26", "ussa76", "python")


def own(alt_km, lat_deg):
    return 3e-12 * np.exp((400 - alt_km) / 60) * (1 + 1e-3 * lat_deg)


def lopsided(model):
    """A correction with a share of every term."""
    source = measured("one", days=0.5, truth=model, factor=np.ones_like, step=240.0, inclination_deg=65)
    source["rho"] *= 1.3 * np.exp(0.2 * np.sin(np.arange(len(source["rho"])) * 0.27) + source["lat_deg"] / 400)
    return dm.assimilate(model, source)


@pytest.mark.parametrize(("name", "expected_cd"), [("nrlmsise00", 2.2), ("thermo26", 2.4)])
def test_an_assumed_cd_is_the_plain_models_and_is_reported(name, expected_cd):
    model = dm.atmosphere_named(name, MODEL.weather)
    drag = dm.Drag(model.with_correction(lopsided(model)), dm.Cannonball(100, 1.0))
    assert drag.body.cd == expected_cd
    assert [note.values["cd"] for note in drag.describe_assumed_cd()] == [expected_cd]


@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in MODEL_NAMES if name not in QUICK)]
)
def test_every_model_takes_one_with_an_exact_gradient_and_consistent_species(name):
    if name.startswith("msis2"):
        pytest.importorskip("pymsis")
    model = dm.CustomAtmosphere(own) if name == "python" else dm.atmosphere_named(name)
    corrected = pickle.loads(pickle.dumps(model.with_correction(lopsided(model))))
    random = np.random.default_rng(3)
    low, high = [START.utc - 2 * DAY, 125, -1.5, -3], [START.utc + 3 * DAY, 990, 1.5, 3]
    utc, alt_km, latitude, longitude = random.uniform(low, high, (40, 4)).T
    alt_km = alt_km.round() + 0.7  # clear of steps and of the corners of tables
    place = (dm.Epoch.from_utc(utc), np.degrees(latitude), np.degrees(longitude), alt_km)
    plain, air, factor = model.at(*place), corrected.at(*place), corrected.correction_at(*place).factor

    assert factor.max() > 1.2
    np.testing.assert_allclose(air.rho, factor * plain.rho, rtol=1e-9)
    for gas, numbers in plain.number_density.items():
        np.testing.assert_allclose(air.number_density[gas], factor * numbers, rtol=1e-9)
    np.testing.assert_array_equal(air.temperature, plain.temperature)
    np.testing.assert_array_equal(air.scatter, plain.scatter)
    assert (air.drhodz < 0).all()

    points, is_rough = (utc, alt_km * 1e3, latitude, longitude), name.startswith("msis2")
    exact = sampled(corrected, points)
    for direction, step in enumerate((200.0, 0.01, 0.01) if is_rough else (0.5, 1e-5, 1e-5)):
        expected = differenced(corrected, points, direction, step)
        for row in (rows.DENSITY, rows.HELIUM):
            allowed = (0.02 if is_rough else 1e-6) * abs(expected[row]) + (2e-5 if is_rough else 1e-13) * exact[
                row
            ] / step
            assert (abs(exact[row + 1 + direction] - expected[row]) <= allowed).all(), (row, direction)


def test_it_is_smooth_in_time_and_fades_to_the_model_within_a_week(correction):
    model, days = MODEL.with_smooth_indices(), np.arange(-8, 18, 20 / DAY)
    place = (START + days * DAY, 30, 40, 420)
    factor = model.with_correction(correction).at(*place).rho / model.at(*place).rho
    assert np.abs(np.diff(factor, 2)).max() < 5e-6  # a corner at a knot would give 1e-4
    assert (factor[(days <= -7) | (days >= 17)] == 1).all()

    thick = dm.assimilate(MODEL, measured("one", days=2, factor=lambda utc: np.full_like(utc, 1.5)))
    factor, sigma = MODEL.with_correction(thick).correction_at(START + np.array([2, 2.5, 5, 9, 400]) * DAY, 30, 40, 420)
    assert factor[:2] == pytest.approx(1.5, rel=0.05)
    assert 1.1 < factor[2] < 1.3
    assert factor[3:].tolist() == [1, 1]
    assert sigma[0] < 0.12 < 0.2 < sigma[2:].min()


def test_it_fades_in_a_long_gap_too():
    parts = [measured(f"{day}", days=1, first_day=day, factor=lambda utc: 0 * utc + 0.7) for day in (0, 2000)]
    found = dm.assimilate(MODEL, parts)
    factor, _ = MODEL.with_correction(found).correction_at(
        START + np.array([0.5, 8.1, 1992.9, 2000.5]) * DAY, 0, 0, 420
    )
    assert factor[[0, 3]] == pytest.approx(0.7, rel=0.05)
    assert factor[[1, 2]].tolist() == [1, 1]
    assert len(found.time) < 200


def test_it_leaves_the_lower_atmosphere_alone_and_stays_bounded_above(correction):
    factor, _ = MODEL.with_correction(correction).correction_at(PEAK, 10, 20, [0, 80, 115, 2000, 36000, 1e5])
    assert factor[:3].tolist() == [1, 1, 1]
    assert ((factor > 0.8) & (factor < 1.5)).all()


@pytest.mark.parametrize(
    ("other", "named"),
    [(dm.Thermo26(), "Thermo26"), (dm.USSA76(), "USSA76"), (dm.NRLMSISE00(ap_mode="daily"), "one of that name")],
)
def test_another_model_refuses_it(correction, other, named):
    with pytest.raises(dm.InputError, match=f"estimated for NRLMSISE-00, and does not hold for {named}"):
        other.with_correction(correction)


def test_a_model_with_other_settings_refuses_it():
    found = lopsided(dm.Exponential())
    assert dm.Exponential(gradient="none").with_correction(found).correction is found
    with pytest.raises(dm.InputError, match="one of that name that differs by"):
        dm.Exponential(scale_height_km=50).with_correction(found)
    with pytest.raises(dm.InputError, match="must be a Correction"):
        dm.Exponential().with_correction("air.json")
    with pytest.raises(dm.InputError, match="has no correction"):
        dm.Exponential().correction_at(PEAK, 0, 0, 400)


def test_a_result_says_what_it_rests_on(correction):
    corrected = MODEL.with_correction(correction)
    with pytest.warns(dm.DragModelWarning, match="corrected by the data of 2023-03-01 to 2023-03-10 from good$"):
        corrected.at(PEAK, 0, 0, 400)
    assert "fades within 7 days" in corrected.at("2023-03-12", 0, 0, 400).assumptions[1]
    assert "has no effect" in corrected.at("2023-05-01", 0, 0, 400).assumptions[0]
    assert (
        "under other space weather"
        in corrected.with_weather(dm.SpaceWeather.bundled()).at(PEAK, 0, 0, 400).assumptions[-1]
    )
    assert repr(corrected).endswith(".with_correction(Correction(NRLMSISE-00, 2023-03-01 to 2023-03-10, 1 source))")


def test_every_with_method_keeps_it(correction):
    corrected = MODEL.with_correction(correction)
    rho = corrected.at(PEAK + 5000, 10, 20, 400).rho
    twins = [corrected.with_weather(MODEL.weather), corrected.with_wind(super_rotation=1.1), copy.deepcopy(corrected)]
    twins += [corrected.with_smooth_indices(), *map(corrected.with_gradient, MODEL.gradients)]
    assert [twin.at(PEAK + 5000, 10, 20, 400).rho for twin in twins] == pytest.approx([rho] * len(twins), rel=1e-12)
    assert corrected.with_correction(None).at(PEAK, 10, 20, 400).rho == MODEL.at(PEAK, 10, 20, 400).rho


@pytest.mark.slow
def test_propagation_lifetimes_and_plugins_feel_it(correction, tmp_path):
    corrected, orbit = MODEL.with_correction(correction), dm.MeanOrbit(420, 87, START)

    def lost(air):
        forces = [dm.Gravity(2, order=0), dm.Drag(air, BALL)]
        numerical = dm.propagate(orbit.state(), 10 * DAY, forces, step=300).altitude_lost(forces[1])
        track = dm.lifetime(orbit, forces, horizon_years=10 / 365.25).track
        return numerical, 500 * (track.perigee_km + track.apogee_km)[[0, -1]] @ [1, -1]

    expected = swell(START.utc + np.linspace(0, 10 * DAY, 1000)).mean()
    assert np.divide(lost(corrected), lost(MODEL)) == pytest.approx(expected, rel=0.01)

    state, drag = dm.MeanOrbit(420, 87, PEAK).state(), dm.Drag(corrected, BALL)
    rates = dm.cowell([drag], PEAK)(0.0, np.r_[state.r, state.v] / 1e3, 0.0)
    np.testing.assert_allclose(rates[3:] * 1e3, drag.acceleration(PEAK, state.r, state.v), rtol=1e-9)

    low, options = dm.MeanOrbit(270, 87, START), {"samples": 8, "seed": 1, "resume": tmp_path / "run.jsonl"}
    result = dm.lifetime(low, dm.Drag(corrected, BALL), **options)
    assert result.lifetime_days < 0.97 * dm.lifetime(low, dm.Drag(MODEL, BALL)).lifetime_days
    assert any("is corrected by" in note for note in result.assumptions)
    with pytest.raises(dm.FileError, match="other settings"):
        dm.lifetime(low, dm.Drag(MODEL, BALL), **options)


def test_the_plot_shows_the_factor_and_its_heights(correction, tmp_path):
    figure = dm.plot_correction(correction, tmp_path / "air.png")
    np.testing.assert_array_equal(figure.axes[0].lines[-1].get_ydata(), correction.factor)
    assert figure.axes[0].get_ylabel() == f"Factor at {correction.alt_km:.0f} km"
    assert (tmp_path / "air.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(dm.InputError, match="must be what assimilate"):
        dm.plot_correction(MODEL)
