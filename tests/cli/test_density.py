import csv
import io
import math
import subprocess
import sys
import time
from datetime import datetime

import pytest

from dragmodel import Thermo26
from tests.cli.running import run

POINT = ("--time", "2018-05-17T12:00", "--lat", 45, "--lon", -10, "--alt", 400)
POINTS = "time,lat_deg,lon_deg,alt_km\n2018-05-17T12:00,45,-10,400\n2018-05-17T12:01,48,-9,458.5\n"
SHELL = (sys.executable, "-m", "dragmodel", "density", "--model", "exponential")


def density(*arguments):
    return run("density", *arguments)


def test_a_point_as_json_has_its_indices():
    result = density(*POINT, "--json").json
    assert result["model"] == "thermo26"
    assert [result["indices"][name] for name in ("f107", "f107_mean", "ap")] == pytest.approx(
        [69.9, 71.4, 10], abs=0.05
    )
    assert result["rho_kg_m3"] / result["drhodz_kg_m4"] == pytest.approx(-1e3 * result["scale_height_km"])


def test_constant_weather_gives_the_density_of_the_reference_program():
    nrlmsise00 = pytest.importorskip("nrlmsise00._nrlmsise00")
    outcome = density(*POINT, "--model", "nrlmsise00", "--f107", 200, "--f107-mean", 150, "--ap", 30, "--json")
    expected = nrlmsise00.gtd7d(2018, 137, 43200, 400, 45, -10, 12 - 10 / 15, 150, 200, 30)[0][5] * 1e3
    assert outcome.json["rho_kg_m3"] / expected == pytest.approx(1, rel=1e-6)
    assert outcome.err == ""


def test_a_model_of_height_alone_needs_only_a_height():
    outcome = density("--model", "USSA76", "--alt", 0)
    assert [line.split()[-2] for line in outcome.out.splitlines() if line.startswith(("pres", "speed"))] == [
        "101325",
        "340.294",
    ]
    assert "latitude" not in outcome.out
    result = density("--model", "ussa76", "--alt", 400, "--json").json
    assert result["indices"] == {"f107": None, "f107_mean": None, "ap": None}


def test_a_file_gives_a_list_in_its_own_order(tmp_path):
    (tmp_path / "points.csv").write_text(POINTS)
    first, second = density(tmp_path / "points.csv", "--model", "exponential", "--json").json
    assert (first["rho_kg_m3"] / 3.7e-12, second["rho_kg_m3"] / 3.7e-12) == pytest.approx((1, 1 / math.e))
    assert (second["time"], second["lat_deg"], second["lon_deg"]) == ("2018-05-17T12:01:00.000", 48, -9)


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "points.csv").write_text(POINTS)
    assert "would be overwritten" in density(tmp_path / "points.csv", "-o", tmp_path / "points.csv").err
    assert (tmp_path / "points.csv").read_text() == POINTS


def test_a_height_out_of_range_names_its_line(tmp_path):
    (tmp_path / "points.csv").write_text(POINTS.replace("458.5", "1200"))
    outcome = density(tmp_path / "points.csv", "--model", "ussa76")
    assert outcome.status == 2
    assert "line 3: a height of 1200 km is outside USSA76's range, -5 to 1000 km" in outcome.err


def test_ranges_make_a_grid_whose_csv_reads_back_as_points(tmp_path):
    grid = (
        "--time",
        "2018-05-17/2018-05-17T03:00/90min",
        "--lat",
        "-0.3:0:0.1",
        "--lon",
        "0,90",
        "--alt",
        "500:300:-200",
    )
    assert density(*grid, "-o", tmp_path / "grid.csv").out == ""
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert len(rows) == 3 * 4 * 2 * 2
    assert [row["lat_deg"] for row in rows[:8:2]] == ["-0.3", "-0.2", "-0.1", "0.0"]
    assert (rows[-1]["time"], rows[-1]["alt_km"]) == ("2018-05-17T03:00:00.000", "300.0")
    assert density(tmp_path / "grid.csv", "-o", "-").out == (tmp_path / "grid.csv").read_text()


def test_models_side_by_side_share_the_columns():
    rows = list(csv.DictReader(io.StringIO(density(*POINT, "--model", "exponential,ussa76", "-o", "-").out)))
    assert [(row["model"], row["temperature_k"][:5]) for row in rows] == [("exponential", ""), ("ussa76", "995.8")]
    header, *lines = density(*POINT, "--model", "exponential", "--model", "ussa76").out.splitlines()
    assert [line.split()[0] for line in (header, *lines)] == ["model", "exponential", "ussa76"]


def test_the_mean_reproduces_tm86522_table_3(shared):
    with (shared / "reference" / "msfc_j70_table3.csv").open() as file:
        heights, printed = zip(*list(csv.reader(file))[1:], strict=True)
    grid = ("--time", "1970-03-21T14:00", "--lat", "-30:30:10", "--lon", "0:350:10", "--alt", ",".join(heights))
    means = density(*grid, "--model", "msfc-j70", "--f107", 230, "--ap", 400, "--mean", "--json").json
    assert [row["mean_rho_kg_m3"] for row in means] == pytest.approx(list(map(float, printed)), rel=2e-3, abs=0)


def test_plots_of_a_grid_and_of_a_file(tmp_path):
    (tmp_path / "points.csv").write_text(POINTS)
    for k, source in enumerate([(*POINT, "--alt", "200:800:100"), (tmp_path / "points.csv",)]):
        outcome = density(*source, "--model", "exponential", "--plot", tmp_path / f"{k}.svg")
        assert (outcome.status, outcome.out) == (0, "")
        assert "exponential" in (tmp_path / f"{k}.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--alt", 400000), "alt_km = 400000 is outside the valid range"),
        (("--lat", 100), "lat_deg = 100 is outside the valid range, -90 to 90"),
        (("--lat", "north"), "--lat 'north' is not a number"),
        (("--alt", "nan"), "--alt 'nan' is not a number"),
        (("--alt", "200:800"), "FIRST:LAST:STEP"),
        (("--alt", "200:800:0"), "never leads"),
        (("--alt", "800:200:10"), "never leads"),
        (("--alt", "0:1000:1e-12"), "at most 20,000,000 points"),
        (("--lat", "-90:90:0.1", "--lon", "0:360:0.1"), "6,485,401 rows, and the limit is 1,000,000"),
        (("--lat", "-90:90:0.01", "--lon", "0:360:0.01", "--mean"), "at most 20,000,000"),
        (("--time", "05/17/2018"), "is not an ISO time"),
        (("--time", "1900-01-02"), "outside the space weather"),
        (("--model", "msis90"), "not one of thermo26, nrlmsise00, msis86"),
        (("--model", "ussa76", "--gradient", "geodyn-original"), "not one of exact, diffusive"),
        (("--weather", "absent.csv"), "absent.csv"),
        (("--plot", "plot.txt"), ".png, .svg, .pdf"),
        (("--plot", "plot.png"), "needs a range of one or two"),
        (("-o", "out.json"), "-o writes CSV"),
        (("-o", "-", "--json"), "conflict"),
        (("points.csv",), "a file of points and --time conflict"),
        (("--time-scale", "GPS"), "--time-scale describes a file"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message):
    outcome = density(*POINT, *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_missing_options_are_named():
    assert "give --time, --lon, or a file" in density("--lat", 0, "--alt", 400).err


def test_standard_input_and_a_closed_pipe_in_a_real_process():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*SHELL, "-", "--json"], text=True, **pipes) as process:
        process.stdin.write(POINTS + "2018-05-17T12:02,0,0,400\n" * 2000)
        process.stdin.close()
        assert process.stdout.read(25) == '[\n{"model": "exponential"'
        process.stdout.close()
        assert [line for line in process.stderr if not line.startswith("note: compiling")] == []


def test_a_model_may_be_named_as_its_authors_spell_it():
    assert [row["model"] for row in density(*POINT, "--json", "--model", "NRLMSISE-00,MSFC/J70").json] == [
        "nrlmsise00",
        "msfc-j70",
    ]


def test_ap_takes_a_history_of_seven_values_and_not_eight():
    assert density(*POINT, "--json", "--ap", "1,2,3,4,5,6,7").json["indices"]["ap_36_to_57h"] == 7
    assert "8 values" in density(*POINT, "--json", "--ap", "1,2,3,4,5,6,7,8").err


def test_an_input_named_from_the_home_folder_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "points.csv").write_text("time,lat_deg,lon_deg,alt_km\n2024-05-11,0,0,400\n")
    assert "would be overwritten" in density("~/points.csv", "-o", tmp_path / "points.csv").err


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone of a process cannot be changed here")
def test_the_machines_time_zone_changes_nothing(monkeypatch):
    expected = density(*POINT, "--json").json
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "XXX-12:45")
            time.tzset()
            assert density(*POINT, "--json").json == expected
            assert Thermo26().at(datetime(2018, 5, 17, 12), 45, -10, 400).rho == expected["rho_kg_m3"]
    finally:
        time.tzset()


def test_a_point_as_text_shows_the_main_indices_and_leaves_the_running_means_to_json():
    assert "f107_27d" in density(*POINT, "--json").json["indices"]
    text = density(*POINT).out
    assert "mean F10.7" in text
    assert "27d" not in text
