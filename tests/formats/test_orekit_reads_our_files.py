"""Orekit parses each ephemeris format that we write, and interpolates an OEM by its own metadata."""

import numpy as np
import pytest

import dragmodel as dm

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")]

STATE = dm.State.from_elements("2024-03-01", 6878e3, 0.001, inclination_deg=97.4)
BODY = dm.Cannonball(100, 1, cr=1.5)
BURNS = [dm.Burn(STATE.epoch + 3010.5, [0, 1, 0], isp_s=200), dm.Burn(STATE.epoch + 9000, [1e-5, 2, 0], isp_s=200)]
FORCES = [dm.Gravity(4), dm.Drag(dm.Thermo26(), BODY), *BURNS]


def compute_ephemeris(seconds=7200.0):
    arc = dm.propagate(STATE, seconds, FORCES, step=60, covariance=np.diag([100.0] * 3 + [1e-2] * 3), cd_sigma=0.1)
    return arc.ephemeris.replace(name="TEST", object_id="2024-001A", norad_id=99001)


@pytest.fixture
def parsers(orekit):
    from org.orekit.files.ccsds.ndm import ParserBuilder

    return ParserBuilder().withMu(3.986004415e14)


def open_source(path):
    from org.orekit.data import DataSource

    return DataSource(str(path))


def compute_largest_error(parsed, seconds):
    from org.orekit.frames import FramesFactory

    from dragmodel.plugins.java import date_of

    propagator = next(iter(parsed.getSatellites().values())).getPropagator()
    truth = dm.propagate(STATE, seconds, FORCES)
    positions = [
        propagator.getPVCoordinates(date_of(epoch), FramesFactory.getGCRF()).getPosition().toArray()
        for epoch in truth.epoch
    ]
    return np.linalg.norm(np.array(positions) - truth.r, axis=1).max()


@pytest.mark.parametrize("name", ["a.oem", "a.xml"])
@pytest.mark.parametrize("duration", [7200.0, 7200.4, 3100.0, 3015.0, 200.0])
def test_orekit_interpolates_an_oem_to_a_millimetre(parsers, tmp_path, name, duration):
    dm.write_ephemeris(tmp_path / name, compute_ephemeris(duration))
    parsed = parsers.buildOemParser().parseMessage(open_source(tmp_path / name))
    assert compute_largest_error(parsed, np.linspace(0.5, duration - 0.1, 300)) < 1e-3


@pytest.mark.parametrize("frame", ["ITRF", "TEME", "EME2000", "TOD"])
def test_orekit_parses_an_oem_in_each_standard_frame(parsers, tmp_path, frame):
    dm.write_oem(tmp_path / "a.oem", compute_ephemeris(), frame=frame, comments=["a remark"])
    parsed = parsers.buildOemParser().parseMessage(open_source(tmp_path / "a.oem"))
    assert compute_largest_error(parsed, np.array([630.0, 5030.0])) < 1.0  # the two programs' frames differ


def test_orekit_reads_the_state_covariance_mass_and_pending_burn_of_an_opm(parsers, tmp_path):
    ephemeris = compute_ephemeris()
    dm.write_ephemeris(tmp_path / "a.opm", ephemeris)
    opm = parsers.buildOpmParser().parseMessage(open_source(tmp_path / "a.opm"))
    np.testing.assert_allclose(opm.getPVCoordinates().getPosition().toArray(), ephemeris.r[-1], rtol=0, atol=1e-6)
    variance = opm.getData().getCovarianceBlock().getCovarianceMatrix().getEntry(3, 3)
    assert variance == pytest.approx(ephemeris.covariance[-1, 3, 3])
    assert opm.getData().getMass() == pytest.approx(100 * np.exp(-1 / (200 * 9.80665)))
    (burn,) = opm.getManeuvers()
    np.testing.assert_allclose(burn.getDV().toArray(), [1e-5, 2, 0], atol=1e-12)


def test_orekit_parses_an_sp3_file_of_irregular_times(orekit, tmp_path):
    from org.orekit.files.sp3 import SP3Parser

    seconds = np.cumsum(np.random.default_rng(0).integers(1, 100, 50)) + 0.25
    dm.write_ephemeris(tmp_path / "a.sp3", dm.propagate(STATE, seconds, FORCES[0]).ephemeris)
    assert SP3Parser().parse(open_source(tmp_path / "a.sp3")).getHeader().getNumberOfEpochs() == 50


@pytest.mark.parametrize("duration", [2400.0, 7200.0, 7230.0])
def test_orekit_parses_an_sp3_file(orekit, tmp_path, duration):
    from org.orekit.files.sp3 import SP3Parser

    dm.write_ephemeris(tmp_path / "a.sp3", compute_ephemeris(duration))
    parsed = SP3Parser().parse(open_source(tmp_path / "a.sp3"))
    assert compute_largest_error(parsed, np.array([630.0, 1230.0])) < 1.0
