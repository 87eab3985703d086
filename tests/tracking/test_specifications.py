"""The readers against CRD 2, SINEX 2.02 and CCSDS 503.0-B-2. The files in `cases/` are simulated."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.tracking import selection
from tests.tracking.samples import CRD, NORTH, SINEX, TDM, read, written

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
CASES = Path(__file__).parent / "cases"
SITE = dm.Station("7999", 48.0, 11.0, 600.0)
C = 299792458.0
POST_SEISMIC_MODEL = """\
%=SNX 2.02 XXX 22:112:00000 XXX 00:000:00000 00:000:00000 C 00002 2 S
+SOLUTION/ESTIMATE
     1 ALOG_E 7403  A ---- 01:174:73993 m    2 -.100000000000000E+00 0.10000E-02
     2 TLOG_E 7403  A ---- 01:174:73993 y    2 0.800000000000000E+01 0.10000E-02
-SOLUTION/ESTIMATE
%ENDSNX
"""


def read_case(file_name, stations=SITE, **options):
    return dm.read_tracking(CASES / file_name, stations=stations, **options)


def get_codes(tracking):
    return {diagnostic.code for diagnostic in tracking.assumptions}


def read_tdm(directory, metadata="", replacements=(), **options):
    text = TDM.replace("META_STOP", f"{metadata}\nMETA_STOP")
    for old, new in replacements:
        text = text.replace(old, new)
    return read(directory, text, **options)


@pytest.mark.parametrize(
    ("file_name", "expected"),
    [
        ("good.np2", set()),
        ("delay-not-applied.np2", {"system_delay_not_applied"}),
        ("quality-poor.np2", {"degraded_quality"}),
    ],
)
def test_crd_flags_are_reported_and_change_no_range(file_name, expected):
    tracking = read_case(file_name)
    assert get_codes(tracking) == expected
    assert all(diagnostic.values["stations"] == ["7999"] for diagnostic in tracking.assumptions)
    assert tracking.range_m == pytest.approx([0.005 * C], abs=1e-6)


def test_degraded_tdm_is_reported():
    assert "degraded_quality" in get_codes(read_case("degraded.tdm"))
    assert "degraded_quality" not in get_codes(read_case("doppler-only.tdm"))


@pytest.mark.parametrize("order", list(itertools.permutations(["week1.snx", "week2.snx"])))
def test_sinex_solution_is_selected_by_date_in_any_file_order(order):
    tracking = read_case("good.np2", [CASES / file_name for file_name in order])
    assert tracking.stations[0].alt_m == pytest.approx(6.010, abs=1e-3)
    assert "extrapolated_station" not in get_codes(tracking)


def test_later_sinex_file_is_used_where_both_cover_the_date(tmp_path):
    update = written(tmp_path, (CASES / "week2.snx").read_text().replace("24:300", "24:056"))
    assert read_case("good.np2", [CASES / "week1.snx", update]).stations[0].alt_m == pytest.approx(6.667, abs=1e-3)


def test_sinex_solution_that_starts_after_the_pass_is_reported():
    assert "extrapolated_station" in get_codes(read_case("good.np2", CASES / "week2.snx"))


@pytest.mark.parametrize(
    ("site", "frame", "has_model", "expected"),
    [
        ("7403", "SLRF2020", False, True),
        ("7403", "SLRF2020", True, False),
        ("7403", "a local survey", False, False),
        ("7090", "SLRF2020", False, False),
    ],
)
def test_missing_post_seismic_model_is_reported(tmp_path, site, frame, has_model, expected):
    reference = f"+FILE/REFERENCE\n OUTPUT {frame}\n-FILE/REFERENCE\n+SOLUTION/EPOCHS"
    stations = [written(tmp_path, SINEX.replace("9001", site).replace("+SOLUTION/EPOCHS", reference), "frame.snx")]
    stations += [written(tmp_path, POST_SEISMIC_MODEL, "psd.snx")] if has_model else []
    tracking = read(tmp_path, CRD.replace("9001", site), stations=stations)
    assert ("missing_post_seismic_model" in get_codes(tracking)) == expected


def test_targets_with_the_same_placeholder_number_are_different_satellites():
    with pytest.raises(dm.FileError, match="several satellites"):
        read_case("two-targets.np2")
    assert read_case("two-targets.np2", satellite="debris").epoch.iso(0).tolist() == ["2024-03-01T10:01:40"]


def test_targets_with_the_same_name_and_different_designators_are_different_satellites(tmp_path):
    with pytest.raises(dm.FileError, match="several satellites"):
        read(tmp_path, CRD, CRD.replace("7501001 1134 7646", "8802001 9999 na"))


def test_each_satellite_of_a_table_is_labelled_once(tmp_path, monkeypatch):
    labels = []
    monkeypatch.setattr(selection, "squashed", lambda label: labels.append(label) or label.upper())
    rows = "".join(f"2024-02-19T00:{index // 60:02d}:{index % 60:02d},north,1500000,s{index}\n" for index in range(200))
    tracking = read(tmp_path, "time,station,range_m,satellite\n" + rows, stations=NORTH, satellite="s61")
    assert tracking.epoch.iso(0).tolist() == ["2024-02-19T00:01:01"]
    assert len(labels) == 200


def test_resent_pass_replaces_only_its_own_wavelength(tmp_path):
    assert len(read_case("two-colours-one-resent.np2")) == 3
    infrared = CRD.replace("c0 0 532.000 std", "c0 0 532.000 std\nc0 0 1064.0 ir").replace(
        "h8", "11 86380.0 0.009 ir 2 30.0 100 40.0 na na na 9.3 0 na\nh8"
    )
    resent = CRD.replace("0 0 0 0 1 0 2", "1 0 0 0 1 0 2").replace("0.0080", "0.0081")
    assert read(tmp_path, infrared, resent).range_m == pytest.approx(np.array([0.01, 0.009, 0.0081]) * C / 2)


def test_crd_second_86400_is_the_leap_second():
    expected = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    assert read_case("leap.np2").epoch.iso(1).tolist() == expected


def test_station_delay_moves_the_time_tag_to_the_antenna(tmp_path):
    assert read_case("receive-delay.tdm").epoch.iso(3).tolist() == ["2024-03-01T09:59:59.999"]
    transmitted = read_tdm(tmp_path, "TIMETAG_REF = TRANSMIT\nTRANSMIT_DELAY_1 = 0.001\nRECEIVE_DELAY_1 = 0.002")
    assert transmitted.epoch[0].iso(3) == "2024-03-01T10:00:00.001"


@pytest.mark.parametrize(
    ("options", "range_m", "range_rate_m_s", "assumed"),
    [
        ({}, 3e6, -3000, [{"round_trip": False}, {"doppler_round_trip": False}]),
        ({"round_trip": False}, 3e6, -3000, []),
        ({"round_trip": True}, 1.5e6, -1500, [{"doppler_round_trip": True}]),
        ({"round_trip": True, "doppler_round_trip": False}, 1.5e6, -3000, []),
        ({"doppler_round_trip": True}, 3e6, -1500, [{"round_trip": False}]),
    ],
)
def test_range_and_doppler_conventions_are_independent(options, range_m, range_rate_m_s, assumed):
    tracking = read_case("whole-range-half-doppler.tdm", **options)
    assert (tracking.range_m[0], tracking.range_rate_m_s[0]) == (range_m, range_rate_m_s)
    notes = [note.values for note in tracking.assumptions if note.code == "assumed_round_trip"]
    assert [{key: value for key, value in values.items() if key != "file"} for values in notes] == assumed


def test_doppler_alone_reports_its_assumed_convention():
    assert "assumed_round_trip" in get_codes(read_case("doppler-only.tdm"))


def test_missing_integration_ref_skips_only_the_integrated_doppler():
    tracking = read_case("no-integration-ref.tdm")
    assert (tracking.range_m.tolist(), tracking.range_rate_m_s) == ([1.5e6], None)
    assert "skipped_measurements" in get_codes(tracking)


def test_range_is_read_under_a_large_modulus_and_skipped_under_a_small_one(tmp_path):
    tracking = read_case("modulus.tdm")
    assert tracking.range_m.tolist() == [1.5e6]
    assert "range_modulus" in get_codes(tracking)
    assert read_tdm(tmp_path, "RANGE_MODULUS = 1000").range_m is None
    assert read_tdm(tmp_path, "RANGE_MODULUS = 1e6 [m]").range_m is None


@pytest.mark.parametrize(
    ("metadata", "replacements", "range_m", "range_rate_m_s"),
    [
        ("CORRECTION_RANGE = 25 [m]\nCORRECTIONS_APPLIED = NO", [], 900150, -5250),
        ("CORRECTION_DOPPLER = 2 [m/s]\nCORRECTIONS_APPLIED = NO", [], 900125, -5248),
        ("TRANSMIT_DELAY_1 = 0.002 [ms]", [], 900125 - 1e-6 * C, -5250),
        ("RECEIVE_DELAY_2 = 2000 [ns]", [], 900125 - 1e-6 * C, -5250),
        ("", [("900.125", "900125 [m]"), ("-5.25", "-5250 [m/s]")], 900125, -5250),
        ("", [("= km", "= m"), ("900.125", "900125")], 900125, -5250),
    ],
)
def test_tdm_units_are_converted(tmp_path, metadata, replacements, range_m, range_rate_m_s):
    tracking = read_tdm(tmp_path, metadata, replacements)
    assert (tracking.range_m[0], tracking.range_rate_m_s[0]) == pytest.approx((range_m, range_rate_m_s), abs=1e-6)


def test_tdm_integration_interval_unit_is_converted(tmp_path):
    metadata = "INTEGRATION_INTERVAL = 1 [min]\nINTEGRATION_REF = END"
    assert read_tdm(tmp_path, metadata, [("INSTANTANEOUS", "INTEGRATED")]).epoch[0].iso(0) == "2024-03-01T09:59:30"


def test_tdm_xml_units_are_converted(tmp_path):
    text = """<tdm><body><segment><metadata><TIME_SYSTEM>UTC</TIME_SYSTEM><PARTICIPANT_1>north</PARTICIPANT_1>
    <PARTICIPANT_2>SAT</PARTICIPANT_2><PATH>1,2,1</PATH><CORRECTION_RANGE units="m">25</CORRECTION_RANGE>
    <CORRECTIONS_APPLIED>NO</CORRECTIONS_APPLIED></metadata><data><observation><EPOCH>2024-03-01T10:00:00</EPOCH>
    <RANGE units="m">900125</RANGE></observation></data></segment></body></tdm>"""
    assert read(tmp_path, text).range_m == pytest.approx([900150], abs=1e-6)


@pytest.mark.parametrize(
    ("metadata", "replacements", "message"),
    [
        ("CORRECTION_RANGE = 25 [deg]", [], "line 11: CORRECTION_RANGE is in 'deg'"),
        ("", [("-5.25", "-5.25 [Hz]")], "line 15: DOPPLER_INSTANTANEOUS is in 'Hz'"),
        ("RECEIVE_DELAY_1 = 1e30", [], "line 11: RECEIVE_DELAY_1 = 1e\\+30 s exceeds"),
    ],
)
def test_invalid_tdm_quantity_is_rejected(tmp_path, metadata, replacements, message):
    with pytest.raises(dm.FileError, match=message):
        read_tdm(tmp_path, metadata, replacements)
