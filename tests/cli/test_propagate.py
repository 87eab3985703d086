import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.time import Time
from sgp4.api import Satrec

import dragmodel as dm
from tests.cli.running import run

ISS = Path(__file__).parents[2] / "examples/iss.tle"
STATION = ("--mass", 420000, "--area", 1500, "--cd", 2.2)
SMALL = ("--mass", 100, "--area", 1, "--degree", 2)
QUICK = ("--days", 0.25, "--degree", 2)
TYPED = ("--state", "6778137,0,0,0,4763,6010", "--start", "2024-03-01")
OPM_STATE = dm.State.from_elements("2019-07-22T14:00", 6878e3, 0.001, 97.4, 165)


def test_json_is_the_librarys_result_from_the_element_sets_epoch():
    result = run("propagate", ISS, "--days", 1, *STATION, "--stm", "--json").json
    drag = dm.Drag(dm.Thermo26(), dm.Cannonball(420000, 1500, 2.2))
    elements = dm.read_element_sets(ISS)[0]
    arc = dm.propagate(dm.start_from(elements, drag.body).state, 86400, [dm.Gravity(70), dm.SunMoon(), drag], stm=True)
    assert result["epoch_utc"].startswith("2019-12-10T16:38:29.36")
    np.testing.assert_allclose([result["r_m"], result["v_m_s"]], [arc.final.r, arc.final.v], rtol=1e-12)
    np.testing.assert_allclose(result["stm"], arc.stm, rtol=1e-9)


def test_under_sgp4s_own_zonal_field_a_day_stays_near_sgp4():
    result = run(
        "propagate", ISS, "--days", 1, *STATION, "--degree", 4, "--order", 0, "--model", "nrlmsise00", "--json"
    ).json
    assert np.linalg.norm(result["r_m"] - dm.read_element_sets(ISS)[0].state(result["epoch_utc"]).r) < 3e3


def test_the_shift_along_the_track_is_what_the_altitude_lost_implies():
    """A steady loss of height d puts the satellite 3/4 n t d ahead."""
    result = run("propagate", ISS, "--days", 3, *STATION, "--stm", "--json").json
    expected = 0.75 * 2 * np.pi * 15.501 * 3 * result["altitude_lost_m"]
    assert result["along_track_m_per_cd"] * 2.2 == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("name", "days"), [("out.oem", 0.1), ("out.csv", 0.1), ("back.oem", -0.1)])
def test_the_written_orbit_has_the_step_the_name_and_the_final_state(tmp_path, name, days):
    result = run("propagate", ISS, "--days", days, *SMALL, "--step", 700, "-o", tmp_path / name, "--json").json
    written = dm.read_ephemeris(tmp_path / name)
    assert (len(written), written.name) == (14, "ISS (ZARYA)")
    np.testing.assert_allclose(written.r[-1 if days > 0 else 0], result["r_m"], rtol=0, atol=2e-3)


def test_a_typed_state_in_kilometres_reenters():
    state = ("--state", "6528,0,0,0,7.81,0", "--start", "2024-03-01", "--length-unit", "km")
    result = run("propagate", *state, "--days", 5, *SMALL, "--json").json
    assert result["reentry_utc"] == result["epoch_utc"] < "2024-03-02"
    assert result["alt_km"] == pytest.approx(100, abs=1e-4)
    assert "Re-entry" in run("propagate", *state, "--days", 5, *SMALL).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "either an ORBIT file"),
        (("missing.tle",), "missing.tle"),
        (("--state", "1,2,3", "--start", "2024-03-01"), "six numbers"),
        (("--state", "6778,0,0,0,7.6,0", "--start", "2024-03-01"), "not kilometres"),
        ((ISS, "-o", "out.txt"), "must end in"),
        ((ISS, "-o", "no/such/folder/out.oem"), "folder does not exist"),
        ((ISS, "-o", "-", "--json"), "conflict"),
        ((ISS, "--until", "2019-12-12"), "either --days"),
        ((ISS, "--state-sigma", "1,2,3"), "six numbers"),
        ((ISS, "--cd-sigma", 1, "--no-covariance"), "conflicts"),
        ((ISS, "--order", 3), "order = 3"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(arguments, cause):
    outcome = run("propagate", *arguments, "--days", 1, *SMALL)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_input_is_never_overwritten(tmp_path):
    path = shutil.copy(ISS, tmp_path / "orbit.oem")
    assert "would be overwritten" in run("propagate", path, "--days", 1, *SMALL, "-o", path).err
    assert path.read_bytes() == ISS.read_bytes()


def test_an_early_reentry_in_a_long_run_gives_the_result_of_a_short_one():
    state = ("--state", "6600e3,0,0,0,7771,0", "--start", "2005-03-01")
    short, long = (run("propagate", *state, "--days", days, *SMALL, "--json").json for days in (30, 5000))
    assert long["reentry_utc"][:19] == short["reentry_utc"][:19]
    assert long["altitude_lost_m"] == pytest.approx(short["altitude_lost_m"], rel=0.02)


def get_codes(record):
    return {diagnostic["code"] for diagnostic in record["diagnostics"]}


def opm(folder, name="orbit.opm", *lines):
    """A 4 kg satellite at 500 km, with a Cd of 3."""
    state = dict(
        zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], np.append(OPM_STATE.r, OPM_STATE.v) / 1e3, strict=True)
    )
    keys = {"CCSDS_OPM_VERS": 2.0, "OBJECT_NAME": name, "OBJECT_ID": "2019-999A", "CENTER_NAME": "EARTH"}
    keys |= {"REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC", "EPOCH": OPM_STATE.epoch.iso(), **state}
    keys |= {"MASS": 4, "DRAG_AREA": 0.03, "DRAG_COEFF": 3.0}
    (folder / name).write_text("\n".join([*(f"{key} = {value}" for key, value in keys.items()), *lines, ""]))
    return folder / name


def planned(time, seconds=0):
    keys = {"EPOCH_IGNITION": time, "DURATION": seconds, "DELTA_MASS": -0.4, "REF_FRAME": "RTN"}
    return [f"MAN_{key} = {value}" for key, value in (keys | {"DV_1": 0, "DV_2": 0.001, "DV_3": 0}).items()]


def library(seconds, *extra, mass_kg=4, cd=3.0, **options):
    drag = dm.Drag(dm.Thermo26(), dm.Cannonball(mass_kg, 0.03, cd))
    return dm.propagate(OPM_STATE, seconds, [dm.Gravity(2), dm.SunMoon(), drag, *extra], **options)


def test_the_files_spacecraft_flies_and_an_option_replaces_only_its_own_value(tmp_path):
    for options, values in [((), {}), (("--mass", 8), {"mass_kg": 8}), (("--cd", 2), {"cd": 2})]:
        result = run("propagate", opm(tmp_path), *QUICK, *options, "--json").json
        np.testing.assert_allclose(result["r_m"], library(21600, **values).final.r, rtol=0, atol=1e-4)


def test_a_stated_cr_turns_radiation_pressure_on(tmp_path):
    (spacecraft := tmp_path / "craft.toml").write_text("mass_kg = 4\narea_m2 = 0.03\ncd = 3\ncr = 1.5\n")
    path = opm(tmp_path, "lit.opm", "SOLAR_RAD_COEFF = 1.5")
    expected = library(21600, dm.RadiationPressure(dm.Cannonball(4, 0.03, cr=1.5))).final.r
    for arguments in ((path,), (opm(tmp_path), "--spacecraft", spacecraft), (opm(tmp_path), "--cr", 1.5)):
        np.testing.assert_allclose(
            run("propagate", *arguments, *QUICK, "--json").json["r_m"], expected, atol=1e-4, rtol=0
        )
    disabled = run("propagate", path, *QUICK, "--no-radiation", "--json").json
    np.testing.assert_allclose(disabled["r_m"], library(21600).final.r, rtol=0, atol=1e-4)


def test_a_zero_coefficient_in_an_opm_turns_its_force_off(tmp_path):
    path = opm(tmp_path, "zero.opm", "SOLAR_RAD_AREA = 1.0", "SOLAR_RAD_COEFF = 0.0")
    path.write_text(path.read_text().replace("DRAG_COEFF = 3.0", "DRAG_COEFF = 0.0"))
    result = run("propagate", path, *QUICK, "--json").json
    expected = dm.propagate(OPM_STATE, 21600, [dm.Gravity(2), dm.SunMoon()]).final.r
    np.testing.assert_allclose(result["r_m"], expected, rtol=0, atol=1e-3)
    assert "zero_cd" in get_codes(result)


def test_an_assumed_cd_suits_the_model_and_a_cd_of_unknown_origin_is_reported(tmp_path):
    for model, cd in (("thermo26", 2.4), ("nrlmsise00", 2.2)):
        arguments = (*TYPED, *SMALL, "--days", 0.01, "--model", model)
        result = run("propagate", *arguments, "--json").json
        assert result["r_m"] == run("propagate", *arguments, "--cd", cd, "--json").json["r_m"]
        assert [(one["code"], one["values"]["cd"]) for one in result["diagnostics"]] == [("assumed_cd", cd)]
    assert "with Cd assumed" in run("propagate", *arguments).out
    assert get_codes(run("propagate", opm(tmp_path), *QUICK, "--json").json) == {"unknown_cd_atmosphere"}


def test_an_opm_keeps_the_pending_burn_and_holds_the_end_of_a_backward_run(tmp_path):
    path = opm(tmp_path, "orbit.opm", *planned("2019-07-23T16:00:00"))
    for days in (0.25, -0.25):
        record = run("propagate", path, "--days", days, "--degree", 2, "-o", tmp_path / "out.opm", "--json").json
        lines = (tmp_path / "out.opm").read_text().splitlines()
        assert f"EPOCH = {record['epoch_utc']}" in lines
        assert lines[-7:-4] == [
            "MAN_EPOCH_IGNITION = 2019-07-23T16:00:00.000000",
            "MAN_DURATION = 0.0 [s]",
            "MAN_DELTA_MASS = -0.4 [kg]",
        ]


@pytest.mark.parametrize("option", ["--spacecraft", "--weather"])
def test_a_file_that_another_file_or_an_option_names_is_never_overwritten(tmp_path, option):
    attitude, weather = tmp_path / "attitude.csv", tmp_path / "weather.csv"
    attitude.write_text("time,qw,qx,qy,qz\n2024-03-01T00:00,1,0,0,0\n2024-03-03T00:00,1,0,0,0\n")
    weather.write_text("date,f107,ap\n2024-02-29,120,10\n2024-03-01,120,10\n2024-03-02,120,10\n")
    (tmp_path / "craft.toml").write_text('mass_kg = 4\nsize_m = [0.1, 0.1, 0.3]\nattitude_file = "attitude.csv"\n')
    target = attitude if option == "--spacecraft" else weather
    original = target.read_bytes()
    (link := tmp_path / "link.csv").hardlink_to(target)
    for output in (target, link):
        inputs = ("--spacecraft", tmp_path / "craft.toml", "--weather", weather)
        outcome = run("propagate", *TYPED, "--days", 0.01, *inputs, "-o", output)
        assert (outcome.status, target.read_bytes()) == (2, original)
        assert "would be overwritten" in outcome.err


@pytest.mark.parametrize(("days", "time", "mass_kg"), [(0.25, "2019-07-22T16:00", 4), (-0.25, "2019-07-22T10:00", 4.4)])
def test_planned_burns_are_made_forwards_and_taken_out_backwards(tmp_path, days, time, mass_kg):
    path = opm(tmp_path, "orbit.opm", *planned("2019-07-22T10:00:00"), *planned("2019-07-22T16:00:00"))
    result, coasting = (
        run("propagate", path, "--days", days, "--degree", 2, *no, "--json").json for no in ([], ["--no-burns"])
    )
    burn = dm.Burn(time, [0, 1, 0], isp_s=1 / (9.80665 * np.log(mass_kg / (mass_kg - 0.4))))
    np.testing.assert_allclose(result["r_m"], library(days * 86400, burn, mass_kg=mass_kg).final.r, rtol=0, atol=1e-4)
    np.testing.assert_allclose(coasting["r_m"], library(days * 86400).final.r, rtol=0, atol=1e-4)
    assert result["mass_kg"] == pytest.approx(4 - 0.4 * np.sign(days))
    assert (len(result["manoeuvres"]), coasting["manoeuvres"]) == (1, [])
    assert "--no-burns leaves" in " ".join(coasting["assumptions"])


def test_a_written_orbit_starts_the_next_run_with_its_spacecraft_after_a_thrust(tmp_path):
    path, half = opm(tmp_path, "orbit.opm", *planned("2019-07-22T16:00:00", 300)), tmp_path / "half.oem"
    assert "Manoeuvres" in run("propagate", path, *QUICK, "-o", half).out
    whole, second = (
        run("propagate", p, "--until", "2019-07-23T02:00", "--degree", 2, "--json").json for p in (path, half)
    )
    np.testing.assert_allclose(second["r_m"], whole["r_m"], rtol=0, atol=0.01)


def test_the_files_covariance_is_carried_and_written(tmp_path):
    axes = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
    given = np.diag([100.0] * 3 + [1e-4] * 3)
    lines = [f"C{axes[i]}_{axes[j]} = {given[i, j] / 1e6}" for i in range(6) for j in range(i + 1)]
    path, expected = opm(tmp_path, "orbit.opm", *lines), library(21600, covariance=given, cd_sigma=0.3)
    result = run("propagate", path, *QUICK, "--cd-sigma", 0.3, "-o", tmp_path / "out.oem", "--json").json
    np.testing.assert_allclose(result["sigma_m"], expected.sigma_m[-1], rtol=1e-6)
    np.testing.assert_allclose(
        dm.read_ephemeris(tmp_path / "out.oem").covariance[-1], expected.covariance[-1], rtol=1e-6
    )
    typed = run(
        "propagate",
        opm(tmp_path, "bare.opm"),
        *QUICK,
        "--cd-sigma",
        0.3,
        "--state-sigma",
        "10,10,10,.01,.01,.01",
        "--json",
    )
    np.testing.assert_allclose(typed.json["sigma_m"], result["sigma_m"], rtol=1e-6)
    assert "no place for the covariance" in run("propagate", path, *QUICK, "-o", tmp_path / "out.sp3").err
    assert "Sigmas" not in run("propagate", path, *QUICK, "--no-covariance").out


def test_noisy_fixes_are_fitted_before_they_start_a_run(tmp_path):
    forces = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.Thermo26(), dm.Cannonball(1, 0.01))]
    truth = dm.propagate(OPM_STATE, 10800, forces, step=60)
    dm.write_ephemeris(tmp_path / "fixes.csv", dm.Ephemeris(truth.epoch, np.random.default_rng(0).normal(truth.r, 3.0)))
    result = run("propagate", tmp_path / "fixes.csv", "--days", 1, "--mass", 1, "--area", 0.01, "--json").json
    assert np.linalg.norm(result["r_m"] - dm.propagate(truth.final, 86400, forces).final.r) < 100
    assert "from a fit" in " ".join(result["assumptions"])


def test_each_of_many_orbits_is_as_it_is_alone_and_a_bad_one_does_not_stop_them(tmp_path):
    (tmp_path / "other").mkdir()
    paths = [
        opm(tmp_path),
        tmp_path / "missing.opm",
        opm(tmp_path / "other", "orbit.opm", *planned("2019-07-22T16:00:00")),
    ]
    outcome = run("propagate", *paths, *QUICK, "--json", "-o", tmp_path / "{}.oem")
    first, missing, second = outcome.json["orbits"]
    assert (outcome.json["failed"], missing["status"]) == (1, "failed")
    assert "missing.opm" in missing["error"]
    assert "1 of 3 orbits failed" in outcome.err
    for path, record, name in [(paths[0], first, "orbit.oem"), (paths[2], second, "orbit_2.oem")]:
        assert record["r_m"] == run("propagate", path, *QUICK, "--json").json["r_m"]
        np.testing.assert_allclose(dm.read_ephemeris(tmp_path / name).r[-1], record["r_m"], rtol=0, atol=1e-5)
    assert "takes a .csv name" in run("propagate", *paths, *QUICK, "-o", tmp_path / "all.oem").err
    assert "all 2 orbits failed" in run("propagate", paths[1], paths[1], *QUICK).err


def test_a_catalogue_gives_a_row_for_each_object_with_the_drag_of_its_bstar(tmp_path):
    iss = dm.read_element_sets(ISS)[0]
    for k, bstar in enumerate([2e-4, 4e-4, -1e-4]):
        replace(iss, norad_id=90000 + k, bstar=bstar).write(tmp_path / f"{k}.tle")
    (tmp_path / "all.tle").write_text("".join((tmp_path / f"{k}.tle").read_text() for k in range(3)))
    outcome = run("propagate", tmp_path / "all.tle", "--until", "2019-12-10", "--degree", 2, "-o", "-")
    rows = list(csv.DictReader(outcome.out.splitlines()))
    assert [(row["label"], row["epoch_utc"][:19]) for row in rows] == [
        (f"9000{k}", "2019-12-10T00:00:00") for k in range(3)
    ]
    assert float(rows[1]["altitude_lost_m"]) / float(rows[0]["altitude_lost_m"]) == pytest.approx(2, rel=0.01)
    assert "only from BSTAR" in rows[0]["note"]
    assert "is assumed" in rows[2]["note"]


def test_a_written_tle_keeps_its_number_and_follows_the_run_as_closely_as_it_says(tmp_path):
    result = run("propagate", ISS, "--days", 1, *STATION, "--degree", 8, "-o", tmp_path / "out.tle", "--json").json
    model = Satrec.twoline2rv(*(tmp_path / "out.tle").read_text().splitlines()[-2:])
    end = Time(result["epoch_utc"])
    found = dm.State(end, 1e3 * np.array(model.sgp4(end.jd1, end.jd2)[1]), [0, 0, 0], "TEME").r
    assert model.satnum == 25544
    assert np.linalg.norm(found - result["r_m"]) < result["element_set_max_error_m"] + 1
    assert result["element_set_rms_m"] < 1000
