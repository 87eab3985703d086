import pickle
import random
import re

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.textio import read_text
from dragmodel.tracking.network import Network
from dragmodel.tracking.reading import is_tracking
from dragmodel.tracking.station import places
from tests.tracking.samples import CRD, CSV, ECCENTRICITIES, NORTH, SINEX, TDM, read, written

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
C = 299792458.0
LATER = CRD.replace("2024 3 1 23", "2024 3 5 23")


def test_crd_gives_half_the_flight_and_runs_over_midnight(tmp_path):
    data = read(tmp_path, CRD)
    assert data.epoch.iso(2).tolist() == ["2024-03-01T23:59:30.50", "2024-03-02T00:00:30.25"]
    assert data.range_m == pytest.approx([0.005 * C, 0.004 * C], abs=1e-6)
    assert (data.name, data.object_id, data.range_rate_m_s, data.assumptions) == ("starlette", "1975-010A", None, ())
    assert [station.name for station in data.stations] == ["9001"] * 2
    assert len(data.sources) == 3
    assert pickle.loads(pickle.dumps(data[1:])).range_m.tolist() == [data.range_m[1]]


def test_crd_flags_say_which_corrections_the_station_has_made(tmp_path):
    raw, corrected = (read(tmp_path, text)._signals for text in (CRD, CRD.replace("0 0 0 0 1 0 2", "0 1 1 0 1 0 2")))
    assert raw["zenith_delay"] == pytest.approx(2.3, abs=0.02)
    assert not corrected["zenith_delay"].any()
    assert (raw["is_to_centre"].any(), corrected["is_to_centre"].all()) == (False, True)


def test_a_site_follows_its_solution_its_velocity_and_its_eccentricity(tmp_path):
    network = Network(written(tmp_path, SINEX), written(tmp_path, ECCENTRICITIES, "e"))
    marker = np.array([4075578.385, 931852.890, 4801570.154])
    up = places([dm.Station("", 49.1442, 12.8789, 1)]) - places([dm.Station("", 49.1442, 12.8789, 0)])
    moved = marker + [1, 0, 0] + 3653 / 365.25 * np.array([-0.016, 0.017, 0.010]) + 3 * up[0]
    found = network.locate("9001", dm.Epoch.of(["2000-01-01", "2025-01-01"]))[1]
    np.testing.assert_allclose(found, [marker + np.array([2996.435, 2761.489, -1364.643]), moved], rtol=0, atol=3e-3)


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (LATER.replace("TEST 9001", "ELSE 9002"), r"unknown stations .* 9002 ELSE \(2 measurements\)"),
        (
            re.sub(r"20 .*\n", "", LATER.replace("h1 CRD 2 2024", "h1 CRD 1 2024")),
            "no valid weather.* 9001 at 2024-03-05T23:59",
        ),
        (LATER.replace("950.00", "na").replace("951.00", "0"), "no valid weather"),
        (LATER.replace("1 0 2 0", "1 0 1 0"), "not two-way"),
        (LATER.replace("c0 0 532.000 std\n", ""), "wavelength"),
        (CRD, "2 measurements came more than once"),
        (CRD.replace("0 0 0 0 1 0 2", "1 0 0 0 1 0 2").replace("0.0080", "0.0081"), "later releases"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, other, note):
    with pytest.warns(dm.DragModelWarning, match=note):
        assert len(read(tmp_path, CRD, other)) == 2


def test_another_satellite_is_refused_unless_one_is_chosen(tmp_path):
    lares = LATER.replace("starlette 7501001 1134 7646", "lares 1200601 5987 38077")
    with pytest.raises(dm.FileError, match=r"several satellites.*starlette.*lares \(first in .*data1.txt\)"):
        read(tmp_path, CRD, lares)
    chosen = read(tmp_path, CRD, lares, satellite=38077)
    assert (len(chosen), chosen.name) == (2, "lares")
    assert "starlette" in chosen.assumptions[0]


def test_missing_eccentricities_are_named(tmp_path):
    assert "no eccentricities" in read(tmp_path, CRD, eccentricities=None).assumptions[0]


def test_csv_with_units_gaps_and_a_table_of_stations(tmp_path):
    table = written(
        tmp_path, "Station;Latitude;Longitude;Height (km)\nNorth;49,1;12,9;0,66\nSouth;-29;115,3;0,24\n", "s"
    )
    data = read(tmp_path, CSV, stations=table)
    np.testing.assert_array_equal(data.range_m, [900125, 760500, np.nan])
    np.testing.assert_array_equal(data.range_rate_m_s, [-5250.5, np.nan, 1200.25])
    assert data.stations[0] == dm.Station("North", 49.1, 12.9, 660)
    assert data.passes.tolist() == [0, 0, 1]
    assert read(tmp_path, "time,range_m\n2024-03-01,9e5\n", stations=NORTH).stations == (NORTH,)


@pytest.mark.parametrize(
    ("old", "new", "options", "range_m", "lags"),
    [
        ("", "", {}, 900125, (-1, -1)),
        ("", "", {"round_trip": True}, 450062.5, (-1, -1)),
        ("1,2,1", "2,1", {}, 900125, (-1, 0)),
        ("1,2,1", "1,2", {}, 900125, (0, -1)),
        ("MODE", "TIMETAG_REF = TRANSMIT\nMODE", {}, 900125, (1, 1)),
        ("MODE", "TRANSMIT_DELAY_1 = 2e-6\nMODE", {}, 900125 - 1e-6 * C, (-1, -1)),
        ("MODE", "CORRECTION_RANGE = 0.5\nCORRECTIONS_APPLIED = NO\nMODE", {}, 900625, (-1, -1)),
        ("MODE", "CORRECTION_RANGE = 0.5\nCORRECTIONS_APPLIED = YES\nMODE", {}, 900125, (-1, -1)),
    ],
)
def test_tdm_metadata(tmp_path, old, new, options, range_m, lags):
    data = read(tmp_path, TDM.replace(old, new), **options)
    assert (len(data), data.name, data.epoch[0].iso(0)) == (2, "SAT", "2024-03-01T10:00:00")
    assert data.range_m[0] == pytest.approx(range_m, abs=1e-6)
    assert data.range_rate_m_s[0] == (-2625 if options else -5250)
    assert data._signals[["satellite_lag", "station_lag"]][0].tolist() == lags


def test_tdm_seconds_and_integrated_doppler(tmp_path):
    text = TDM.replace("= km", "= s\nINTEGRATION_INTERVAL = 10\nINTEGRATION_REF = END").replace(
        "INSTANTANEOUS", "INTEGRATED"
    )
    data = read(tmp_path, text.replace("900.125", "0.006").replace("760.5", "0.005"))
    assert (data.epoch[0].iso(0), data.range_rate_m_s[0], data._signals["count_s"][0]) == (
        "2024-03-01T09:59:55",
        -5250,
        10,
    )
    assert data.range_m[1] == pytest.approx(0.003 * C)


def test_unsupported_tdm_data_are_named(tmp_path):
    data = read(tmp_path, TDM.replace("DOPPLER_INSTANTANEOUS", "ANGLE_1"))
    assert any("unsupported data types" in note and "ANGLE_1 (1)" in note for note in data.assumptions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CRD.replace("0.010000000000", "x"), "line 7: the time of flight is 'x'"),
        (CRD[: CRD.index(" std 2 30")], "line 7: .*cut short"),
        (CRD.replace("CRD 2", "CRD 3"), "versions 1 and 2"),
        (CRD.replace("2024 3 1 23", "2024 13 1 23"), "line 4: month"),
        (CRD.replace("9001", "9002"), "unknown stations.*9002"),
        (TDM.replace("RANGE =", "RECEIVE_FREQ =").replace("DOPPLER_INSTANTANEOUS", "ANGLE_1"), "RECEIVE_FREQ"),
        (TDM.replace("1,2,1", "1,2,3"), "PATH = 1,2,3"),
        (TDM.replace("= km", "= RU").replace("DOPPLER_INSTANTANEOUS", "ANGLE_1"), "RANGE_UNITS = RU"),
        (TDM.replace("760.5", "-760.5"), "line 15: RANGE = -760.5"),
        (CSV.replace("range_km", "range"), "length unit is not stated"),
        (CSV.replace("station,", "place,"), "no column station"),
        ("hello\n", "not a tracking file"),
    ],
)
def test_bad_files_are_named(tmp_path, text, message):
    with pytest.raises(dm.FileError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CCSDS_OEM_VERS = 2.0\nCOMMENT station time range\n", False),
        ("time,lat,lon,alt_km,distance\n2024-03-01,0,0,500,1\n", False),
        ("time,station,lat,lon,alt_m,range_m\n2024-03-01,north,0,0,500,9e5\n", True),
    ],
)
def test_an_orbit_file_that_mentions_a_range_is_not_tracking(tmp_path, text, expected):
    assert is_tracking(read_text(written(tmp_path, text))) == expected


def test_bad_arguments_are_named(tmp_path):
    for options, message in (({"stations": None}, "--stations"), ({"stations": 3}, "must be a file")):
        with pytest.raises(dm.InputError, match=message):
            read(tmp_path, CSV, **options)
    with pytest.raises(dm.FileError, match="no eccentricities"):
        read(tmp_path, CRD, eccentricities=written(tmp_path, SINEX, "wrong"))


@pytest.mark.parametrize("target", range(5))
def test_damage_gives_a_result_or_our_own_error(tmp_path, target):
    generator = random.Random(target)
    for _ in range(40):
        texts = [CRD, TDM, CSV, SINEX, ECCENTRICITIES]
        words = re.split(r"([ ,\n]+)", texts[target])
        words[generator.randrange(len(words))] = generator.choice(
            ["", "-1", "1e400", "9" * 25, "na", "0", "\n", "x=", "²"]
        )
        texts[target] = "".join(words[: generator.choice([len(words), generator.randrange(1, len(words))])])
        crd, tdm, csv, sites, eccentricities = (written(tmp_path, text, str(k)) for k, text in enumerate(texts))
        try:
            dm.read_tracking({1: tdm, 2: csv}.get(target, crd), stations=[sites, NORTH], eccentricities=eccentricities)
        except dm.DragModelError as error:
            assert len(str(error)) > 20


def test_the_ilrs_format_samples(shared):
    folder = shared / "tracking/laser"
    network = {"stations": next(folder.glob("SLRF*")), "eccentricities": folder / "ecc_xyz.snx.gz"}
    for name, satellite in (("lageos1-test.npt", None), ("champ_201709-small.frd", None), ("Rollover.frd", None)):
        lines = (folder / "formats" / name).read_text().splitlines()
        data = dm.read_tracking(folder / "formats" / name, satellite=satellite, **network)
        assert len(data) == sum(line.startswith(("10 ", "11 ")) for line in lines)
    colours = dm.read_tracking(folder / "formats/crd201_all_samples", satellite="lageos1", **network)
    at_zimmerwald = colours[[station.name == "7810" for station in colours.stations]]
    assert np.ptp(at_zimmerwald._signals["zenith_delay"][:2]) == pytest.approx(0.17, abs=0.02)  # 846 and 423 nm


def test_both_forms_of_the_eccentricities_agree(shared):
    folder, epoch = shared / "tracking/laser", dm.Epoch.of(["2026-04-14"])
    xyz, une = (
        Network(next(folder.glob("SLRF*")), folder / name) for name in ("ecc_xyz.snx.gz", "formats/ecc_une.snx.gz")
    )
    for code in ("7090", "7105", "7110"):
        np.testing.assert_allclose(xyz.locate(code, epoch)[1], une.locate(code, epoch)[1], rtol=0, atol=1e-3)


def test_the_ccsds_examples(shared):
    stations = [dm.Station(name, 48, 11) for name in ("HBSTK", "WHM1", "DSS-24", "DSS-25", "DSS-10", "NORTH")]
    text, xml = (
        dm.read_tracking(shared / f"tracking/tdm/TDMExample8.{kind}", stations=stations) for kind in ("txt", "xml")
    )
    assert text.range_rate_m_s[0] == pytest.approx(-885.640091)
    np.testing.assert_array_equal(text.range_rate_m_s, xml.range_rate_m_s)
    for name, cause in (
        ("2.txt", "RECEIVE_FREQ_1"),
        ("4.txt", "RU"),
        ("4.xml", "RU"),
        ("6.txt", "PATH"),
        ("15.txt", "CLOCK"),
    ):
        with pytest.raises(dm.FileError, match=cause):
            dm.read_tracking(shared / f"tracking/tdm/TDMExample{name}", stations=stations)


def test_elapsed_times_count_from_the_epoch_option(tmp_path):
    text = "elapsed_s,station,range_km\n0,north,900.125\n30,north,760.5\n"
    data = read(tmp_path, text, epoch="2024-03-01T10:00:00")
    assert data.epoch.iso(0).tolist() == ["2024-03-01T10:00:00", "2024-03-01T10:00:30"]
    with pytest.raises(dm.FileError, match="--epoch"):
        read(tmp_path, text)
