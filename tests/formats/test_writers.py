import csv
from decimal import Decimal

import numpy as np
import pytest

from dragmodel.earth.ephemeris import Ephemeris, SpacecraftData
from dragmodel.earth.time import Epoch
from dragmodel.errors import InputError
from dragmodel.formats import read_ephemeris, write_ephemeris, write_oem, write_sp3
from tests.formats.samples import TIMES, R, V

_ROOTS = np.random.default_rng(2).normal(size=(len(TIMES), 6, 6)) * np.repeat([1, 1e-3], 3)[:, None]
ARC = Ephemeris(
    TIMES,
    R,
    V,
    name="TESTSAT",
    object_id="2024-001A",
    covariance=_ROOTS @ np.swapaxes(_ROOTS, 1, 2),
    spacecraft=SpacecraftData(120.5, 1.5, 2.25),
)


@pytest.mark.parametrize("name", ["a.oem", "a.xml"])
def test_the_oem_package_reads_our_oem_to_the_printed_digit(tmp_path, name):
    oem = pytest.importorskip("oem")
    from astropy.utils import iers

    write_oem(tmp_path / name, ARC)
    with iers.conf.set_temp("auto_download", False):
        message = oem.OrbitEphemerisMessage.open(tmp_path / name)
        states, covariances = list(message.states), list(message.covariances)
    assert Epoch.of([state.epoch for state in states]) == ARC.epoch
    assert (states[0].frame, states[0].center) == ("GCRF", "EARTH")
    assert np.abs([state.position for state in states] - R / 1e3).max() < 0.51e-9
    assert np.abs([state.velocity for state in states] - V / 1e3).max() < 0.51e-12
    assert np.allclose([covariance.matrix for covariance in covariances], ARC.covariance / 1e6, rtol=1e-14, atol=0)


def test_georinex_reads_our_sp3_to_the_printed_digit(tmp_path):
    georinex = pytest.importorskip("georinex")
    write_sp3(tmp_path / "a.sp3", ARC, satellite="L47")
    data = georinex.load_sp3(tmp_path / "a.sp3", None).sel(sv="L47")
    r, v = ARC.in_frame("ITRF")
    assert Epoch.of(data.time.values, "GPS") == ARC.epoch
    assert np.abs(data.position.values - r / 1e3).max() < 0.51e-6
    assert np.abs(data.velocity.values - v * 10).max() < 0.51e-6


def test_the_sp3_header_counts_gps_weeks_and_julian_days(tmp_path):
    write_sp3(tmp_path / "a.sp3", ARC.replace(epoch=Epoch.of("2019-04-08T06:00", "GPS") + 30 * np.arange(12)))
    week_line = (tmp_path / "a.sp3").read_text().splitlines()[1]
    # Week 2048, the second rollover, began on Sunday 2019-04-07.
    assert list(map(Decimal, week_line.split()[1:])) == [2048, 108000, 30, 58581, Decimal("0.25")]


@pytest.mark.parametrize("name", ["a.oem", "a.XML", "a.sp3", "a.csv", "a.sp3.gz"])
def test_what_is_written_reads_back_through_a_leap_second(tmp_path, name):
    arc = ARC.replace(epoch=Epoch.of("2016-12-31T23:59:00.12345678") + 30 * np.arange(12))
    write_ephemeris(tmp_path / name, arc[::-1])
    back = read_ephemeris(tmp_path / name)
    assert back.epoch == arc.epoch
    assert np.abs(back.r - R).max() < 1e-3
    assert np.abs(back.v - V).max() < 1e-6


@pytest.mark.parametrize("name", ["a.oem", "a.xml"])
@pytest.mark.parametrize("frame", ["ITRF", "TEME"])
def test_an_oem_keeps_covariance_breaks_and_spacecraft_in_any_frame(tmp_path, name, frame):
    write_oem(tmp_path / name, ARC.replace(breaks=[TIMES[5]]), frame=frame, time_scale="TT")
    back = read_ephemeris(tmp_path / name)
    assert np.allclose(back.covariance, ARC.covariance, rtol=1e-9, atol=0)
    assert (back.epoch, back.breaks, back.spacecraft) == (ARC.epoch, (ARC.epoch[5],), ARC.spacecraft)


@pytest.mark.parametrize("name", ["a.oem", "a.xml", "a.sp3", "a.csv"])
def test_a_name_stays_text(tmp_path, name):
    path = tmp_path / name
    write_ephemeris(path, ARC)
    line_count = len(path.read_text().splitlines())
    write_ephemeris(path, ARC.replace(name='=1+1;@A1\nREF_FRAME = ITRF\u2028</OBJECT_NAME>"\x1b[2J'))
    lines = path.read_text("utf-8").splitlines()
    assert len(lines) == line_count
    assert all(line.isprintable() for line in lines)
    assert read_ephemeris(path).r == pytest.approx(R, abs=1e-3)
    if name == "a.csv":
        assert next(csv.DictReader(lines))["name"].startswith("'=1+1;'@A1 ")
        assert read_ephemeris(path).name.startswith("=1+1;@A1 ")


def test_an_unknown_suffix_or_no_states_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.oem, \.xml, \.sp3, \.csv"):
        write_ephemeris(tmp_path / "a.dat", ARC)
    with pytest.raises(InputError, match="at least one state"):
        write_ephemeris(tmp_path / "a.oem", ARC[:0])
    assert not list(tmp_path.iterdir())
