import gzip
import json
import pickle
import random
import re

import numpy as np
import pytest

from dragmodel.errors import DragModelError, DragModelWarning, FileError, RangeError
from dragmodel.textio import Text
from dragmodel.weather import SpaceWeather
from dragmodel.weather.readers.detect import read_indices
from tests.weather import samples
from tests.weather.samples import at, daily, days


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "indices").write_bytes(content.encode() if isinstance(content, str) else content)
        return SpaceWeather.from_file(tmp_path / "indices", **options)

    return from_content


@pytest.mark.parametrize("sample", samples.BY_DAY)
def test_daily_files_give_the_observed_flux_and_ap(read, sample):
    weather, measured = read(sample()), "swpc" not in sample.__name__
    assert daily(weather.f107, "2027-03-01", "2027-03-04").tolist() == [100, 101, 102, 103]
    assert at(weather.ap_daily, "2027-03-02") == 6 and at(weather.has_ap_history, "2027-03-02") == measured
    assert at(weather.ap, "2027-03-02T22:00") == (12 if measured else 6)
    assert weather.last_observed == np.datetime64("2027-03-20" if measured else "2026-10-15")


@pytest.mark.parametrize(
    ("sample", "percentile", "flux", "ap"),
    [
        (samples.msfc, 95, 130, 18),
        (samples.msfc, 5, 80, 8),
        (samples.swpc_cycle, 50, 100, 13),
        (samples.swpc_cycle, 95, 109, 13),
    ],
)
def test_monthly_forecasts_give_the_chosen_percentile(read, sample, percentile, flux, ap):
    weather = read(sample(), percentile=percentile)
    assert (at(weather.f107, "2027-06-10"), at(weather.ap_daily, "2027-06-10")) == (flux, ap)


@pytest.mark.parametrize("sample", samples.ALL)
def test_percentile_that_a_file_lacks_is_refused(read, sample):
    with pytest.raises(RangeError, match="no 75% forecast"):
        read(sample(), percentile=75)


@pytest.mark.parametrize("sample", samples.ALL)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\n\n").lower(),
        lambda text: re.sub(" +", "\t", text) if "{" not in text else text,
    ],
)
def test_file_as_people_save_it_reads_the_same(read, sample, save):
    clean, saved = read(sample()), read(save(sample()))
    assert np.array_equal(saved.f107.values, clean.f107.values) and np.array_equal(saved.ap.values, clean.ap.values)


@pytest.mark.parametrize("sample", [samples.celestrak_text, samples.celestrak_csv, samples.gfz])
def test_blank_flux_and_missing_row_are_interpolated_and_flagged(read, sample):
    blank = {"gfz": " -1.0", "celestrak_csv": ""}.get(sample.__name__, " " * 5)
    lines = [line.replace("104.0", blank) if re.match("2027.03.05", line) else line for line in sample().splitlines()]
    weather = read("\n".join(line for line in lines if not re.match("2027.03.10", line)))
    assert daily(weather.f107, "2027-03-01", "2027-03-20").tolist() == list(range(100, 120))
    assert "F10.7 is missing on 2027-03-05, so it is interpolated" in weather.assumptions(days("2027-03-06"))
    assert "ap is missing on 2027-03-10, so it is interpolated" in weather.assumptions(days("2027-03-10"))
    assert at(weather.ap, "2027-03-10") == 6


def test_rows_may_be_unsorted_or_repeated_but_not_contradict(read):
    lines = samples.gfz().splitlines()
    assert np.array_equal(read("\n".join(lines[::-1] + lines)).f107.values, read(samples.gfz()).f107.values)
    with pytest.raises(FileError, match=r"line 22: 2027-03-01 comes twice"):
        read("\n".join([*lines, lines[1].replace("100.0", "105.0")]))


def test_short_file_says_what_it_is_joined_to(read):
    weather = read(samples.gfz("2018-05-01"))
    assert "bundled CelesTrak record" in weather.name
    assert at(weather.f107, "2018-05-16") == 115 and at(weather.f107, "2011-03-06") == 142.5
    before, after = weather.assumptions(days("2018-05-10"))
    assert "before 2018-05-01" in before and "after 2018-05-20" in after and "bundled" in after


def test_file_that_starts_after_the_bundled_predictions_leaves_no_hole(read):
    weather = read(samples.gfz("2050-05-01"))
    assert at(weather.f107, "2050-05-02") == 101 and "mean solar cycle" in weather.assumptions(days("2045-01-01"))[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<!DOCTYPE html><html>Forbidden</html>", "web page"),
        ("name,mass\nISS,420000\n", "no indices in a known layout"),
        (samples.celestrak_text().partition("END OBS")[0], "line 24: .*cut short"),
        (samples.celestrak_text().replace("2027 03 05", "2027 02 30"), "line 9: 2027-02-30 is not a date"),
        (samples.gfz().replace("   100.0", "    10.0"), "line 2: F10.7 = 10 .* 40 to 500"),
        (samples.gfz().replace("   12 ", "  912 "), "line 2: ap = 912 .* 0 to 400"),
        (samples.gfz().replace("2027 03 20", "2028 03 20"), "line 21: no row lies between"),
        (samples.gfz()[:-14], "line 21: .*28 fields"),
        (samples.celestrak_csv().replace("F10.7_OBS,", "OTHER,"), "F10.7_OBS"),
        (samples.swpc_45_day().partition("04Mar27 103")[0], "cut short"),
        (samples.swpc_cycle()[:-30], "cut short"),
        ("[" * 40_000 + '"f107":', "nested too deeply"),
        (samples.msfc()[:-3], "line 15"),
        (samples.gfz() + "\n" * 1_000_000, "limited to 64 MiB and 1,000,000 lines"),
    ],
    ids=range(14),
)
def test_bad_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize("sample", samples.ALL)
def test_mutated_and_truncated_files_give_sound_indices_or_an_error(sample):
    chance, clean, outcomes = random.Random(sample.__name__), sample(), set()
    scraps = [*'0123456789 -.,;\n"#%[{e', "", "nan", "inf", "1e999", "9" * 30, "null", "\N{SUPERSCRIPT TWO}"]
    for _ in range(250):
        content = clean[: chance.randrange(1, len(clean))] if chance.random() < 0.3 else clean
        for _ in range(chance.randrange(4)):
            place = chance.randrange(len(content) + 1)
            content = content[:place] + chance.choice(scraps) + content[place + chance.choice((0, 1, 1, 5, 40)) :]
        try:
            record = read_indices(Text.from_bytes(content.encode(), "sample")).record()
        except DragModelError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert np.all((record.f107 >= 40) & (record.f107 <= 500)) and np.all((record.ap >= 0) & (record.ap <= 400))
            assert np.isfinite(record.ap_daily).all() and np.isfinite(record.raw_f107).all()
    assert outcomes == {"read", "refused"}


def test_celestraks_text_and_csv_agree_where_both_observed(shared):
    text, table = (SpaceWeather.from_file(shared / "weather" / f"SW-All.{kind}") for kind in ("txt", "csv"))
    count = len(days("1957-10-01", "2026-06-01"))
    for name in ("f107", "raw_f107", "ap_daily"):
        assert np.array_equal(getattr(text, name).values[:count], getattr(table, name).values[:count])
    assert np.array_equal(text.ap.values[: 8 * count], table.ap.values[: 8 * count])


SHARED = {
    "45-day-ap-forecast.txt": ("2023-11-07", 144, 14),
    "Kp_ap_Ap_SN_F107_nowcast.txt": ("2024-02-11", 180.4, 14),
    "Kp_ap_Ap_SN_F107_since_2024.txt": ("2024-01-03", 140.2, 11),
    "SpaceWeather-All-v1.2_20200224.txt": ("2020-06-01", 59.4, 6),
    "predicted-solar-cycle.json": ("2023-06-01", 154.9, 13),
    "msafe/apr1999f10.txt": ("1998-11-01", 133.5, 13.1),
    "msafe/apr2020f10_prd.txt": ("2020-02-01", 69.9, 6.9),
    "msafe/feb2018f10.txt": ("2017-12-01", 75.3, 10.7),
    "msafe/jan2026f10-prd.txt": ("2041-10-01", 70.0, 8.9),
    "msafe/mar2010f10.txt": ("2010-01-01", 76.8, 2.4),
    "msafe/sep2002f10.txt": ("2002-05-01", 186.6, 13.8),
}


@pytest.mark.parametrize("name", SHARED)
def test_producers_file_gives_its_printed_values(shared, name):
    weather, (date, flux, ap) = SpaceWeather.from_file(shared / "weather" / name), SHARED[name]
    assert (at(weather.f107, date), at(weather.ap_daily, date)) == (flux, ap)


def test_nowcasts_unfinished_day_keeps_the_ap_that_it_has(shared):
    weather = SpaceWeather.from_file(shared / "weather" / "Kp_ap_Ap_SN_F107_nowcast.txt")
    assert at(weather.ap, ["2024-02-13T16:00", "2024-02-13T22:00"]) == pytest.approx([12, 46 / 6])
    assert sum("is missing on 2024-02-13" in text for text in weather.assumptions(days("2024-02-13"))) == 2


@pytest.mark.parametrize("name", ["celestrak_format.txt", "gfz_Kp_ap_Ap_SN_F107_format.txt"])
def test_description_of_a_format_is_not_taken_for_data(shared, name):
    with pytest.raises(FileError, match="describes a format"):
        SpaceWeather.from_file(shared / "weather" / name)


def test_users_own_table_needs_only_a_date_the_flux_and_ap(read):
    weather = read("My indices\nAp;F107;Date\n7;101,5;12.03.2027\n9;102,5;13.03.2027\n")
    assert (at(weather.f107, "2027-03-12"), at(weather.ap, "2027-03-13")) == (101.5, 9)
    with pytest.raises(FileError, match=r"line 2: .*write the dates as"):
        read("date,f107,ap\n01/03/2027,100,7\n02/03/2027,100,7\n")


def test_time_with_a_zone_falls_on_its_utc_day(read):
    weather = read(samples.swpc_45_day_json().replace("T00:00:00Z", "T20:00:00-04:00"))
    assert at(weather.f107, "2027-03-02") == 100


@pytest.mark.parametrize("header", ["Date,F10.7,Ap (nT)", "Date,F10.7 (sfu),Ap", "date,f107_sfu,Ap index [2nT]"])
def test_a_heading_may_give_the_unit_of_an_index(header):
    readings = read_indices(Text.from_bytes(f"{header}\n2024-07-01,174,80\n2024-07-02,174,80\n".encode(), "a.csv"))
    assert (readings.f107[0], readings.ap_daily[0]) == (174, 80)


def test_an_unused_column_is_named():
    with pytest.warns(DragModelWarning, match="the column 'Kp' is not used; there is no column Ap"):
        read_indices(Text.from_bytes(b"Date,F10.7,Kp\n2024-07-01,174,6\n", "a.csv"))


def format_gap_table(gap_row, following_type):
    """Return a CelesTrak table with F10.7 120 and ap 5 on each day but 2026-05-09, which is `gap_row`."""
    header = "DATE," + "".join(f"AP{slot}," for slot in range(1, 9)) + "AP_AVG,F10.7_OBS,F10.7_DATA_TYPE\n"
    before = (f"{day},{'5,' * 9}120,OBS\n" for day in np.arange("2026-01-01", "2026-05-09", dtype="M8[D]"))
    after = (f"{day},{'5,' * 9}120,{following_type}\n" for day in np.arange("2026-05-10", "2026-06-24", dtype="M8[D]"))
    return "".join([header, *before, gap_row, *after])


@pytest.mark.parametrize(
    ("gap_type", "following_type", "code"),
    [
        ("PRM", "PRD", "weather_predicted"),
        ("PRM", "OBS", "weather_gap_predicted"),
        ("PRD", "OBS", "weather_gap_predicted"),
    ],
)
def test_forecast_row_that_fills_a_gap_is_used(read, gap_type, following_type, code):
    weather = read(format_gap_table(f"2026-05-09,{'150,' * 7}182,154,128,{gap_type}\n", following_type))
    assert (at(weather.f107, "2026-05-09"), at(weather.ap_daily, "2026-05-09")) == (128, 154)
    assert at(weather.ap, "2026-05-09T22:00") == 182
    gap_day = (np.datetime64("2026-05-09") - np.datetime64("2000-01-01")).astype(int)
    diagnostics = weather.assumptions(np.array([gap_day, gap_day + 1]))
    assert [(entry.code, entry.values["start"]) for entry in diagnostics] == [(code, "2026-05-09")]


def test_forecast_row_does_not_replace_a_daily_row_or_fill_a_gap_without_ap(read):
    rows = f"2026-05-09,{',' * 9}128,PRM\n2026-06-01,{'20,' * 9}140,PRM\n"
    weather = read(format_gap_table(rows, "PRD"))
    assert (at(weather.f107, "2026-05-09"), at(weather.f107, "2026-06-01")) == (120, 120)


def test_weather_diagnostics_have_codes_and_json_values_after_pickling():
    weather = pickle.loads(pickle.dumps(SpaceWeather.bundled().extended("constant:70")))
    first, last = (np.array(weather.span) - np.datetime64("2000-01-01")).astype(int)
    diagnostics = {entry.code: entry for entry in weather.assumptions(np.arange(first, last + 1))}
    assert diagnostics.keys() >= {"weather_predicted", "weather_scenario", "mean_flux_predicted", "f107_burst_removed"}
    assert diagnostics["weather_scenario"].values["scenario"] == "a constant F10.7 of 70 and Ap of 13"
    for diagnostic in diagnostics.values():
        assert json.loads(json.dumps(diagnostic.values)) == diagnostic.values
