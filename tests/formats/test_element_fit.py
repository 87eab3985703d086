"""Element sets fitted to orbits, as the sgp4 package reads them back."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import verify_checksum

import dragmodel as dm

FORCES = [dm.Gravity(20), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), dm.Cannonball(4, 0.03))]
ELEMENTS = dm.ElementSet(
    "2024-05-13T03:00", 15.5, 0.0005, 51.6, 120, 80, 280, 2.5e-4, 1.2e-4, 99001, "SAT", "2024-001A"
)


def flown(days, *elements, forces=FORCES):
    state = dm.State.from_elements("2024-05-01T03:04:05.678", *elements)
    return dm.propagate(state, days * 86400, forces, step=120, tolerance_m=1).ephemeris


def rms_by_sgp4(model, orbit):
    days = orbit.epoch.utc / 86400
    codes, r, _ = model.sgp4_array(np.full(len(days), 2451544.5), days)
    assert not codes.any()
    return np.sqrt(((r * 1e3 - orbit.in_frame("TEME")[0]) ** 2).sum(axis=1).mean())


@pytest.mark.parametrize("inclination", [0.0, 51.6, 97.4, 180.0])
def test_a_written_tle_follows_two_days_at_500_km_to_a_kilometre(inclination, tmp_path):
    orbit = flown(2, 6878e3, 0.0, inclination).replace(name="SAT", object_id="2024-001A", norad_id=123456)
    with pytest.warns(dm.DragModelWarning, match=r"for 48 hours to \d+ m RMS"):
        elements = dm.write_ephemeris(tmp_path / "a.tle", orbit)
    name, *lines = (tmp_path / "a.tle").read_text().splitlines()
    verify_checksum(*lines)
    model = Satrec.twoline2rv(*lines)
    assert (name, model.satnum, model.intldesg) == ("SAT", 123456, "24001A")
    assert rms_by_sgp4(model, orbit) == pytest.approx(elements.rms_m, abs=0.1)
    assert elements.rms_m < 1000


@pytest.mark.parametrize("seed", range(8))
def test_the_fit_recovers_the_set_that_made_the_positions(seed):
    generator = np.random.default_rng(seed)
    motion, eccentricity = [(15.6, 1e-3), (13.0, 0.08), (2.006, 0.7), (1.0027, 2e-4)][seed % 4]
    angles = generator.uniform(0, [180, 360, 360, 360]).round(4)
    true = dm.ElementSet("2024-05-13", motion, eccentricity, *angles, bstar=3e-4 * (motion > 15))
    orbit = true.ephemeris(true.epoch + np.arange(-40000, 200000, 300.0))
    found = dm.fit_element_set(orbit.replace(v=None) if seed < 4 else orbit, epoch=true.epoch)
    assert found.rms_m < 100  # the rounding of an angle is worth 37 m at the geostationary height
    assert found.bstar == pytest.approx(true.bstar, abs=2e-6)


def test_the_rate_of_the_mean_motion_is_that_of_real_sets(shared):
    real = next(one for one in dm.read_element_sets(shared / "formats" / "stations.json") if one.norad_id == 25544)
    found = dm.fit_element_set(real.ephemeris(real.epoch + np.arange(0, 3 * 86400, 300.0)))
    assert found.mean_motion_dot == pytest.approx(real.mean_motion_dot, rel=0.1)


def test_the_omm_forms_are_read_by_sgp4_and_by_us(tmp_path):
    orbit = ELEMENTS.ephemeris(ELEMENTS.epoch + np.arange(0, 86400, 600.0))
    for suffix in (".tle", ".omm", ".omm.xml", ".json", ".tle.gz"):
        ELEMENTS.write(tmp_path / f"a{suffix}")
        assert dm.read_element_sets(tmp_path / f"a{suffix}") == [ELEMENTS]
    for fields in (next(omm.parse_xml(tmp_path / "a.omm.xml")), json.loads((tmp_path / "a.json").read_text())[0]):
        omm.initialize(model := Satrec(), fields)
        assert rms_by_sgp4(model, orbit) < 0.01


@pytest.mark.parametrize(
    "change", [{"bstar": 0.0}, {"bstar": -0.5}, {"bstar": 2.5}, {"mean_motion_dot": -0.25}, {"name": "1 SAT"}], ids=str
)
def test_awkward_values_survive_a_tle(change, tmp_path):
    replace(ELEMENTS, **change).write(tmp_path / "a.tle")
    assert dm.read_element_sets(tmp_path / "a.tle") == [replace(ELEMENTS, **change)]


@pytest.mark.parametrize(
    "change", [{"norad_id": 799500001}, {"epoch": "2060-01-01"}, {"mean_motion_dot": 12.0}], ids=str
)
def test_what_a_tle_cannot_hold_is_refused(change):
    with pytest.raises(dm.InputError, match="write an OMM"):
        replace(ELEMENTS, **change).lines()


def test_a_burn_a_poor_fit_and_a_lone_state_are_named():
    burn = dm.Burn("2024-05-01T09:00", [0, 5, 0])
    orbit = flown(1, 6878e3, 0.0, 97.4, forces=[*FORCES, burn])
    with pytest.warns(dm.DragModelWarning, match="holds only after 2024-05-01T09:00:00"):
        assert dm.fit_element_set(orbit).rms_m < 1000
    with pytest.warns(dm.DragModelWarning, match="misses the orbit by"):
        dm.fit_element_set(orbit.replace(breaks=()))
    with pytest.warns(dm.DragModelWarning, match="less than a revolution"):
        assert dm.fit_element_set(orbit[0]).state(orbit.epoch[0]).v == pytest.approx(orbit.v[0], abs=0.03)


@pytest.mark.parametrize("bstar", [4e-11, -4e-11, 9.9e-11, 1e-300])
def test_a_bstar_below_the_range_of_a_tle_rounds_to_zero(bstar):
    assert replace(ELEMENTS, bstar=bstar).lines() == replace(ELEMENTS, bstar=0.0).lines()


def test_the_smallest_bstar_of_a_tle_is_kept():
    assert Satrec.twoline2rv(*replace(ELEMENTS, bstar=1e-10).lines()).bstar == pytest.approx(1e-10, abs=1e-15)


@pytest.mark.parametrize("suffix", [".omm", ".omm.xml"])
def test_every_real_number_of_an_omm_has_a_decimal_point(suffix, tmp_path):
    elements = replace(ELEMENTS, bstar=1e-8, eccentricity=2e-5)
    elements.write(path := tmp_path / f"a{suffix}")
    values = dict(re.findall(r"(\w+)(?: = |>)([-+.e\d]+)", path.read_text()))
    assert (values["BSTAR"], values["ECCENTRICITY"], values["MEAN_MOTION_DDOT"]) == ("1.0e-08", "2.0e-05", "0.0")
    assert dm.read_element_sets(path) == [elements]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".tle", ".omm", ".omm.xml"])
def test_orekit_parses_and_evaluates_a_written_set(suffix, orekit, tmp_path):
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder
    from org.orekit.frames import FramesFactory
    from org.orekit.propagation.analytical.tle import TLE, TLEPropagator

    from dragmodel.plugins.java import date_of

    path = tmp_path / f"a{suffix}"
    with pytest.warns(dm.DragModelWarning, match="follows the orbit"):  # which is also the message's comment
        elements = dm.write_ephemeris(path, ELEMENTS.ephemeris(ELEMENTS.epoch + np.arange(0, 86400, 600.0)))
    if suffix == ".tle":
        tle = TLE(*path.read_text().splitlines()[1:])
    else:
        tle = ParserBuilder().withMu(3.986004415e14).buildOmmParser().parseMessage(DataSource(str(path))).generateTLE()
    assert ('xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"' in path.read_text()) == (suffix == ".omm.xml")
    expected = elements.state(elements.epoch + 43200)
    position = TLEPropagator.selectExtrapolator(tle).getPosition(date_of(expected.epoch), FramesFactory.getGCRF())
    assert np.linalg.norm(np.array(position.toArray()) - expected.r) < 5  # the two TEME frames differ by metres


def test_a_set_fitted_four_hours_after_a_burn_predicts_the_next_day():
    atmosphere = dm.NRLMSISE00(dm.SpaceWeather.constant(150, 150, 15))
    forces = [dm.Gravity(20), dm.Drag(atmosphere, dm.Cannonball(100, 1))]
    state = dm.State.from_elements("2024-03-01", 6778e3, 0.001, inclination_deg=51.6)
    arc = dm.propagate(state, 86400, [*forces, dm.Burn(state.epoch + 20 * 3600, [0, 1, 0])], step=60)
    with pytest.warns(dm.DragModelWarning):
        elements = dm.fit_element_set(arc)
    assert [note.code for note in elements.assumptions] == ["element_set_after_break", "earlier_bstar"]
    assert elements.hours == 4
    expected = dm.propagate(arc.final, 86400, forces).final
    assert np.linalg.norm(elements.state(expected.epoch).r - expected.r) < 5e3  # as for a day with no burn


def test_an_opm_holds_the_last_state_with_its_covariance_and_spacecraft(tmp_path):
    root = np.random.default_rng(0).normal(size=(6, 6))
    orbit = flown(0.01, 6878e3)
    craft = replace(orbit.spacecraft, mass_kg=4.0, drag_area_m2=0.03, cd=3.0)
    orbit = orbit.replace(covariance=[root @ root.T] * len(orbit), spacecraft=craft)
    dm.write_ephemeris(tmp_path / "a.opm", orbit)
    back = dm.read_ephemeris(tmp_path / "a.opm")
    assert (back.epoch[0], back.spacecraft) == (orbit.epoch[-1], craft)
    assert back.r[0] == pytest.approx(orbit.r[-1], abs=1e-6)
    assert back.covariance[0] == pytest.approx(root @ root.T)
