import csv
import html
import json

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.decay import catalogue
from tests.cli.running import run

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")

CRAFT = ("--mass", 100, "--area", 1, "--cd", 2.2)
ORBIT = ("--alt", 350, "--inclination", 51.6, "--time", "2030-01-01")
OREKIT_OPM = """CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2000-03-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = BALL
OBJECT_ID = 2000-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2000-03-01T00:00:00
X = 6878.137
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 4.728554668
Z_DOT = 5.965951217
"""


def test_json_gives_orekits_lifetime_from_a_state(tmp_path):
    (tmp_path / "ball.opm").write_text(OREKIT_OPM)
    result = run(
        "lifetime",
        tmp_path / "ball.opm",
        *CRAFT,
        "--f107",
        150,
        "--f107-mean",
        150,
        "--ap",
        15,
        "--model",
        "nrlmsise00",
        "--json",
    ).json
    assert result["lifetime_days"] == pytest.approx(748.9, rel=0.01)
    assert (result["reentry_utc"][:7], result["indices"], result["within_5_years"]) == ("2002-03", "constant", True)


def test_a_6u_cubesat_fails_the_5_year_rule_that_nrlmsise00_passes(tmp_path):
    orbit = ("--alt", 495, "--inclination", "sso", "--ltan", 10.5, "--time", "2028-06-01")
    arguments = ("lifetime", *orbit, "--spacecraft", "6U", "--mission-years", 3)
    result = run(*arguments, "--json").json
    for summary, years, verdict in ((result, 5.95, False), (result["nrlmsise00"], 4.66, True)):
        assert summary["years_after_mission"] == pytest.approx(years, rel=0.01)
        assert summary["within_5_years_of_mission_end"] is verdict
    printed = run(*arguments, "--samples", 0, "--report", tmp_path / "r.html").out
    for text in (printed, html.unescape((tmp_path / "r.html").read_text())):
        assert "no, counted from the mission's end; under NRLMSISE-00: yes" in text
        assert result["nrlmsise00"]["reentry_utc"][:10] in text


def test_an_assumed_cd_is_never_shown_as_given():
    arguments = ("lifetime", *ORBIT, "--mass", 100, "--area", 1)
    printed = run(*arguments).out
    assert "with Cd 2.4 assumed" in printed and "with Cd 2.2 assumed" in printed and "as given" not in printed
    result = run(*arguments, "--json").json
    assert (result["coefficient_source"], result["cd"], result["nrlmsise00"]["cd"]) == ("assumed", 2.4, 2.2)
    assert "assumed_cd" in [diagnostic["code"] for diagnostic in result["diagnostics"]]


def test_a_history_is_calibrated_unless_that_is_switched_off(shared):
    arguments = ("lifetime", next((shared / "decay").glob("43201_*.tle")), "--as-of", "2018-07-22", "--json")
    assert run(*arguments).json["coefficient_source"] == "calibrated"
    assert run(*arguments, "--calibrate-days", "off").json["coefficient_source"] == "bstar"


def test_an_orbit_still_up_has_null_dates():
    arguments = ("lifetime", "--alt", 1200, "--inclination", "sso", *CRAFT, "--horizon-years", 30)
    result = run(*arguments, "--json").json
    assert (result["reentry_utc"], result["lifetime_days"], result["within_25_years"]) == (None, None, False)
    assert "still in orbit at the 30-year horizon" in run(*arguments).out


def test_report_and_plot_hold_the_band_and_the_calibration(tmp_path, shared):
    history = next((shared / "decay").glob("43201_*.tle"))
    files = ("--report", tmp_path / "r.html", "--plot", tmp_path / "p.svg")
    outcome = run("lifetime", history, "--calibrate-days", 30, "--as-of", "2018-07-22", "--samples", 20, *files)
    assert "2018-08-2" in outcome.out
    assert "Indices after 2018-07-22  observed" in outcome.out
    assert (tmp_path / "r.html").read_text().count("data:image/png") == 3
    assert "5 to 95%" in (tmp_path / "p.svg").read_text()


def test_the_two_inverse_questions_agree(tmp_path):
    common = ("--years", 1, "--inclination", 53, "--time", "2010-01-01", "--mass", 100, "--samples", 0, "--json")
    height = run("lifetime", "--solve", "altitude", "--area", 2, *common, "--report", tmp_path / "r.html").json[
        "alt_km"
    ]
    assert run("lifetime", "--solve", "area", "--alt", height, *common).json["area_m2"] == pytest.approx(2, rel=0.01)
    assert f"{height:.1f} km" in (tmp_path / "r.html").read_text()


def test_a_hold_and_a_sail_give_the_librarys_budget_and_a_report(tmp_path):
    mission = ("--mission-years", 2, "--hold-altitude", "--isp", 1500, "--area-after", 4)
    result = run("lifetime", *ORBIT, *CRAFT, *mission, "--json").json
    plan = dm.Mission(2, hold_altitude=True, isp_s=1500, area_after_m2=4)
    expected = dm.lifetime(dm.MeanOrbit(350, 51.6, "2030-01-01"), dm.Cannonball(100, 1, 2.2), mission=plan)
    for key in ("years_after_mission", "delta_v_m_s", "propellant_kg"):
        assert result[key] == getattr(expected, key) > 0
    printed = run("lifetime", *ORBIT, *CRAFT, *mission, "--samples", 4, "--report", tmp_path / "r.html").out
    for text in (printed, html.unescape((tmp_path / "r.html").read_text())):
        assert "yes, counted from the mission's end" in text
        assert f"{expected.propellant_kg:.3g} kg" in text and "after the mission" in text and "Peak drag (mN)" in text


def test_the_sail_and_the_disposal_that_are_solved_for_meet_their_deadline():
    common = ("lifetime", *ORBIT, *CRAFT, "--mission-years", 0.1, "--json")
    for what, key, flag in (("area", "area_after_m2", "--area-after"), ("disposal", "disposal_m_s", "--disposal")):
        answer = run(*common, "--solve", what, "--years", 0.1).json[key]
        assert run(*common, flag, answer).json["years_after_mission"] == pytest.approx(0.1, rel=0.01)


def test_a_catalogue_resumes_after_ctrl_c(tmp_path, shared, monkeypatch):
    source, output, row, calls = shared / "formats" / "decaying.tle", tmp_path / "rows.csv", catalogue._row, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return row(*arguments)

    monkeypatch.setattr(catalogue, "_row", counted)
    assert run("lifetime", source, "-o", output, "--workers", 1).status == 130
    assert [path.name for path in tmp_path.iterdir()] == ["rows.csv.resume"]
    assert run("lifetime", source, "-o", output, "--report", tmp_path / "r.html").status == 0
    assert len(calls) == 40 + 67 - 32
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.html", "rows.csv"]
    assert output.read_text() == run("lifetime", source).out
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert [row["name"] for row in rows] == [row["name"] for row in json.loads(run("lifetime", source, "--json").out)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (CRAFT, "--alt and --inclination"),
        (ORBIT, "needs a spacecraft"),
        ((*ORBIT, *CRAFT, "some.tle"), "do not go with it"),
        ((*ORBIT, *CRAFT, "--scenario", "sunny"), "neither a file nor one of"),
        ((*ORBIT, *CRAFT, "--years", 5), "--solve and --years"),
        ((*ORBIT, *CRAFT, "--solve", "area", "--years", 5), "neither --area"),
        ((*ORBIT, *CRAFT, "--hold-altitude"), "--hold-altitude needs --mission-years"),
        ((*ORBIT, *CRAFT, "--solve", "sail", "--years", 5), "needs --mission-years"),
        ((*ORBIT, *CRAFT, "--mission-years", 1, "--area-after", 2, "--spacecraft-after", "3U"), "conflicts"),
        ((*ORBIT, *CRAFT, "--mission-years", 1, "--propellant", 2), "--isp"),
        ((*ORBIT, *CRAFT, "-o", "-"), "takes a file of element sets"),
        ((*ORBIT, *CRAFT, "--report", "no/such/folder/r.html"), "folder does not exist"),
        (("some.tle", "-o", "some.tle"), "would be overwritten"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    outcome = run("lifetime", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("option", ["--correction", "--scenario"])
def test_a_report_never_overwrites_the_correction_or_the_scenario(tmp_path, option):
    path = tmp_path / "input"
    if option == "--correction":
        atmosphere = dm.NRLMSISE00()
        times = np.arange("2024-03-01", "2024-03-02", 300, "M8[s]")
        points = {"time": times, "lat_deg": 0, "lon_deg": 0, "alt_km": 400}
        dm.assimilate(atmosphere, [points | {"rho": 1.3 * atmosphere.at(**points).rho}], workers=1).write(path)
    else:
        dates = np.arange("2026-10-01", "2028-01-01", dtype="M8[D]")
        path.write_text("date,f107,ap\n" + "".join(f"{date},120,10\n" for date in dates))
    original = path.read_bytes()
    orbit = ("--alt", 250, "--inclination", 51, "--time", "2027-03-01", "--mass", 4, "--area", 0.03)
    outcome = run("lifetime", *orbit, option, path, "--report", path)
    assert (outcome.status, path.read_bytes()) == (2, original)
    assert "would be overwritten" in outcome.err
