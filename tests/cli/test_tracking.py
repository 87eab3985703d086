"""`dragmodel fit` on tracking files: simulated ones, and the ILRS's and DopTrack's own."""

from pathlib import Path

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.cli.tracking import TrackingOptions
from dragmodel.textio import read_text
from tests.cli.running import run

BODY = dm.Cannonball(100, 1.0, cd=2.6)
STATIONS = [dm.Station("north", 49.1, 12.9, 660), dm.Station("south", -29, 115.3), dm.Station("west", 39, -76.8)]
NETWORK = [word for s in STATIONS for word in ("--station", f"{s.name},{s.lat_deg},{s.lon_deg},{s.alt_m}")]
SPHERES = {"starlette": (47.3, 0.0452), "lares": (386.8, 0.104), "ajisai": (685, 3.63)}


def test_one_command_fits_a_table_with_a_biased_station(tmp_path):
    start = dm.State.from_elements("2020-03-01", 6_828e3, 0.002, 63.0, 10.0, 40.0)
    forces = [*dm.precise_forces(BODY, dm.Gravity(4)), dm.Drag(dm.Thermo26(), BODY)]
    truth = dm.propagate(start, 86400, forces, step=30).ephemeris
    data = dm.simulate_tracking(truth, STATIONS, range_sigma_m=0.5, range_rate_sigma_m_s=0.01, seed=0)
    rows = zip(data.epoch.iso(), data.stations, data.range_m, data.range_rate_m_s, strict=True)
    lines = [f"{time},{s.name},{r + 40 * (s.name == 'west')},{rate}" for time, s, r, rate in rows]
    table, guess, report, residuals = (tmp_path / name for name in ("t.csv", "g.oem", "r.html", "r.csv"))
    table.write_text("\n".join(["time,station,range_m,range_rate_m_s", *lines, ""]))
    dm.write_ephemeris(guess, truth)
    body = ["--mass", 100, "--area", 1, "--degree", 4]
    outputs = ["--json", "--report", report, "--residuals", residuals]

    result = run("fit", table, *NETWORK, "--initial", guess, *body, "--bias", "station", *outputs).json
    assert [result["rms_range_m"], result["rms_range_rate_m_s"]] == pytest.approx([0.5, 0.01], rel=0.2)
    assert (result["left_out"], result["cd"]) == (0, [pytest.approx(2.6, abs=0.02)])
    biases = {bias["station"]: bias["value"] for bias in result["biases"] if bias["kind"] == "range"}
    assert biases == pytest.approx({"north": 0, "south": 0, "west": 40}, abs=0.7)
    assert "Stations and passes" in report.read_text()
    assert residuals.read_text().startswith("time_utc,station,pass,range_m,range_rate_m_s,used\n")

    for arguments, message in (
        ([table, "--initial", guess], "--stations"),
        ([table, *NETWORK], "--initial"),
        ([table, "--station", "north,49", "--initial", guess], "NAME,LAT,LON,ALT"),
        ([table, *NETWORK, "--initial", guess, "--bias", "day"], "station, pass"),
        ([guess, *NETWORK], "--station is for tracking"),
    ):
        outcome = run("fit", *arguments, *body)
        assert outcome.status == 2
        assert message in outcome.err


def fit_laser(shared, name, week, *options):
    folder = shared / "tracking/laser"
    files = sorted(folder.glob(f"{name}/*.np2.gz"))[5 * week + 1 : 5 * week + 5]
    network = ["--stations", next(folder.glob("SLRF*")), "--eccentricities", folder / "ecc_xyz.snx.gz"]
    guess, (mass, area) = sorted(folder.glob(f"{name}/*.sp3.gz"))[week], SPHERES[name]
    result = run("fit", *files, *network, "--initial", guess, "--mass", mass, "--area", area, "--json", *options).json
    assert result["left_out"] <= 0.1 * result["measurements"]
    assert result["manoeuvres"] == []
    return result


@pytest.mark.slow
@pytest.mark.parametrize("week", [0, 1])
def test_starlette_with_cd_and_cr_alone(shared, week):
    result = fit_laser(shared, "starlette", week)
    assert result["rms_range_m"] < 0.075
    assert 1.9 < result["cd"][0] < 2.8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "week", "limit"),
    [("starlette", 0, 0.025), ("starlette", 1, 0.025), ("lares", 1, 0.04), ("ajisai", 0, 0.04)],
)
def test_laser_ranges_with_empirical_terms_and_biases(shared, name, week, limit):
    assert fit_laser(shared, name, week, "--empirical-span-hours", 24, "--bias", "station")["rms_range_m"] < limit


@pytest.mark.slow
def test_arequipa_is_not_blamed_for_its_missing_post_seismic_model(shared):
    directory = shared / "tracking/laser"
    files = sorted(directory.glob("starlette/starlette_2026041[3-6].np2.gz"))
    network = ["--stations", next(directory.glob("SLRF*")), "--eccentricities", directory / "ecc_xyz.snx.gz"]
    guess = directory / "starlette/nsgf.orb.starlette.260418.v00.sp3.gz"
    options = ["--mass", 47.3, "--area", 0.0452, "--empirical-span-hours", 24, "--json"]
    outcome = run("fit", *files, *network, "--initial", guess, *options)
    assert "SLRF2020 needs its post-seismic model at station 7403" in outcome.err
    codes = {note["code"] for note in outcome.json["diagnostics"] if note["values"].get("station") == "7403"}
    assert codes == {"missing_post_seismic_model", "post_seismic_residuals"}
    assert "7403" not in outcome.json["bad_stations"]


def test_doppler_convention_has_its_own_flag():
    path = Path(__file__).parents[1] / "tracking/cases/whole-range-half-doppler.tdm"
    options = TrackingOptions(station=["7999,48,11,600"], round_trip=True, doppler_round_trip=False)
    with pytest.warns(dm.DragModelWarning, match="radio signals"):
        tracking = options.read([read_text(path)], {})
    assert (tracking.range_m[0], tracking.range_rate_m_s[0]) == (1.5e6, -3000)


def fit_delfi(shared, days):
    stem = shared / "tracking/doppler/delfi-c3-2020-04"
    data = dm.read_tracking(f"{stem}.csv.xz", stations=dm.Station("DopTrack", 51.9989, 4.3733585, 95))
    sets = dm.read_element_sets(f"{stem}.tle")
    fit = dm.fit(data, dm.Cannonball(2.2, 0.035, cd=2.2), initial=sets, bias="pass", hours=24 * days)
    assert fit.converged
    assert fit.manoeuvres == ()
    assert fit.tracking.rms_range_rate_m_s < 15
    return fit, sets


@pytest.mark.slow
def test_three_days_of_doppler_hold_cd_near_its_guess(shared):
    with pytest.warns(dm.DragModelWarning, match="do not determine Cd"):
        assert fit_delfi(shared, 3)[0].cd_sigma[0] <= 1.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")
def test_a_week_of_doppler_stays_near_the_element_sets(shared):
    fit, sets = fit_delfi(shared, 7)
    inside = [one for one in sets if fit.data.epoch[0] < one.epoch < fit.data.epoch[-1]]
    apart = [np.linalg.norm(fit.at(one.epoch).r - one.ephemeris([one.epoch]).r) for one in inside]
    assert np.sqrt(np.mean(np.square(apart))) < 5e3
