"""Space-padded fields, grouped fractions and elapsed times, in the readers that take them."""

from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.errors import collect_diagnostics
from dragmodel.formats.reading import MissingEpochError
from dragmodel.formats.tables import read_points
from tests.formats.samples import GREGORIAN, SECONDS, TIMES, R, V, gmat, gmat_states, stk, text

CASES = Path(__file__).with_name("cases")
CASE_EPOCH = "2022-03-01T07:05:04"
CASE_R = (-2948429.7, 4412699.8, 4388831.1)
CASE_V = (3728.350, -3259.124, 5781.565)
EPOCH = dm.Epoch.of(TIMES)
POSITION_TITLES = ("x_gcrf_m", "y_gcrf_m", "z_gcrf_m")


def format_table(title, times, separator=","):
    return gmat({title: times} | dict(zip(POSITION_TITLES, R.T, strict=True)), separator)


@pytest.mark.parametrize(
    ("name", "options"), [("padded_epoch.e", {}), ("sun_columns.txt", {}), ("elapsed.csv", {"epoch": CASE_EPOCH})]
)
def test_case_file_starts_at_the_simulated_state(name, options):
    arc = dm.read_orbit(CASES / name, **options)
    assert arc.epoch == dm.Epoch.of(CASE_EPOCH) + 60.0 * np.arange(12)
    assert arc.r[0] == pytest.approx(CASE_R, abs=0.1)
    assert arc.v[0] == pytest.approx(CASE_V, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*the positions have no unit")
def test_case_file_with_grouped_fractions_keeps_its_microseconds():
    arc = dm.read_orbit(CASES / "grouped_fraction.csv")
    assert arc.epoch == dm.Epoch.of(f"{CASE_EPOCH}.123456") + 60.0 * np.arange(12)
    assert arc.r[0] == pytest.approx((-2947969.3, 4412297.4, 4389544.8), abs=0.1)


@pytest.mark.parametrize("separator", [",", "\t", "  "])
@pytest.mark.parametrize(
    "template",
    [
        "13 May 2024 {:2d}:{:2d}:{:6.3f}",
        "2024- 5-13 {:2d}:{:2d}:{:6.3f}",
        "2024/ 5/13 {:2d}:{:2d}:{:2d}",
        "13/ 5/2024 {:2d}:{:2d}:{:2d}",
        "2024-05-13T{:2d}:{:2d}:{:2d}Z",
        "2024-05-13T{:02d}:{:02d}:{:02d}.000.000+00:00",
    ],
)
def test_padded_times_are_read_with_any_separator(template, separator):
    times = [template.format(3, *divmod(second, 60)) for second in SECONDS.tolist()]
    assert dm.read_ephemeris(text(format_table("time", times, separator))).epoch == EPOCH


def test_padded_times_are_read_in_stk_rows_gmat_reports_and_clock_columns():
    clocks = [f" 3:{second // 60:2d}:{second % 60:6.3f}" for second in SECONDS]
    times = [f"13 May 2024 {clock}" for clock in clocks]
    rows = [(time, *r, *v) for time, r, v in zip(times, R, V, strict=True)]
    for content in (
        stk(rows, TimeFormat="UTCG"),
        gmat({"Sat.UTCGregorian": times} | gmat_states("Sat.EarthICRF.")),
        format_table("date,time", [f"2024-05-13,{clock}" for clock in clocks]),
    ):
        assert dm.read_ephemeris(text(content)).epoch == EPOCH


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    ("title", "seconds_per_unit"),
    [
        ("elapsed_s", 1),
        ("ElapsedSecs", 1),
        ("t_s", 1),
        ("seconds", 1),
        ("Time (EpSec)", 1),
        ("time_ms", 1e-3),
        ("Time (min)", 60),
        ("hours_since_epoch", 3600),
        ("elapsed_days", 86400),
    ],
)
def test_elapsed_column_counts_from_the_epoch_option(title, seconds_per_unit, separator):
    content = text(format_table(title, SECONDS / seconds_per_unit, separator))
    with pytest.raises(MissingEpochError, match=r"epoch= \(--epoch\), as in --epoch 2024-"):
        dm.read_ephemeris(content)
    arc = dm.read_ephemeris(content, epoch=TIMES[0])
    assert np.abs(arc.epoch - EPOCH).max() < 1e-6
    assert arc.assumptions == ()


@pytest.mark.parametrize(
    "content",
    [
        gmat({"Sat.ElapsedSecs": SECONDS * 1.0} | gmat_states("Sat.EarthICRF.")),
        gmat({"Sat.ElapsedDays": SECONDS / 86400} | gmat_states("Sat.EarthICRF.")),
        stk(ScenarioEpoch=None),
        format_table("t", SECONDS / 86400).replace("\n", "\nday,m,m,m\n", 1),
    ],
    ids=["ElapsedSecs", "ElapsedDays", "STK", "units row"],
)
@pytest.mark.parametrize(
    "options",
    [
        {"epoch": EPOCH[0]},
        {"epoch": "2024-05-13T03:00:37", "time_scale": "TAI"},
        {"epoch": "2024-05-13T05:00:00+02:00", "time_scale": "TAI"},
    ],
)
def test_epoch_option_is_in_the_time_scale_option_unless_it_has_a_zone(content, options):
    assert np.abs(dm.read_ephemeris(text(content), **options).epoch - EPOCH).max() < 1e-6


def test_elapsed_seconds_count_a_leap_second():
    points = read_points(text("elapsed_s,lat,lon,alt_km\n-1,0,0,400\n2,0,0,400\n"), epoch="2016-12-31T23:59:59")
    assert points.epoch == dm.Epoch.of(["2016-12-31T23:59:58", "2017-01-01T00:00:00"])


def test_elapsed_column_without_a_unit_is_in_seconds_with_a_diagnostic():
    with collect_diagnostics() as diagnostics:
        arc = dm.read_ephemeris(text(format_table("time", SECONDS * 1.0)), epoch=TIMES[0])
    assert arc.epoch == EPOCH
    assert [(entry.code, entry.values["unit"]) for entry in diagnostics] == [("assumed_unit", "s")]


def test_dates_take_precedence_over_elapsed_times_and_the_epoch_option():
    columns = {"Sat.ElapsedSecs": SECONDS * 1.0, "Sat.UTCGregorian": GREGORIAN} | gmat_states("Sat.EarthICRF.")
    for content in (gmat(columns), format_table("elapsed_s,utc", [f"5,{time}" for time in TIMES])):
        with collect_diagnostics() as diagnostics:
            assert dm.read_ephemeris(text(content), epoch="2020-01-01").epoch == EPOCH
        assert [(entry.code, entry.values["option"]) for entry in diagnostics] == [("ignored_option", "epoch")]


def test_count_that_may_be_a_date_is_not_reported_as_elapsed_time():
    with pytest.raises(dm.FileError, match=r"mjd, jd or unix.* epoch= \(--epoch\)") as raised:
        dm.read_ephemeris(text(format_table("time", 1715569200.0 + SECONDS)))
    assert not isinstance(raised.value, MissingEpochError)


@pytest.mark.parametrize("epoch", ["yesterday", 5.0, TIMES])
def test_invalid_epoch_option_is_rejected_by_name(epoch):
    with pytest.raises(dm.InputError, match=r"^epoch= \(--epoch\): "):
        dm.read_ephemeris(CASES / "elapsed.csv", epoch=epoch)
