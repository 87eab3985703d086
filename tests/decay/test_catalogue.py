import csv
import json
from dataclasses import replace
from functools import cache, partial

import pytest

from dragmodel.decay import MeanOrbit, Mission, catalogue_lifetimes, lifetime
from dragmodel.errors import DragModelError, FileError
from dragmodel.formats import BadElementSet
from dragmodel.spacecraft import Cannonball
from tests.decay.cases import RADIUS, element_set, exponential, history

BODY = Cannonball(100, 1.0)


@cache
def objects(count=70):
    heights = (RADIUS + 250e3 + 5e3 * (k % 70) for k in range(count))
    return [element_set("2025-01-01", size, k % 99, bstar=4e-4, norad_id=k) for k, size in enumerate(heights)]


def run(sets=None, **options):
    return catalogue_lifetimes(objects() if sets is None else sets, **({"horizon_years": 2} | options)).rows


def interrupt_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_each_object_gets_a_row_and_a_failure_its_reason(tmp_path):
    low, high = objects()[0], element_set("2025-01-01", RADIUS + 1200e3, bstar=1e-4, norad_id=1, name="=1+1")
    stationary = element_set("2025-01-01", 42164e3, norad_id=4)
    sets = [low, high, replace(low, bstar=-1e-4, norad_id=2), BadElementSet(3, "X", "line 9: checksum"), stationary]
    result = catalogue_lifetimes(sets)
    assert [row.status for row in result.rows] == ["re-enters", "in orbit", "failed", "failed", "in orbit"]
    assert [row.coefficient_source for row in result.rows] == ["bstar", "bstar", None, None, "assumed"]
    assert result.rows[0].lifetime_days == lifetime(low).lifetime_days
    assert ("BSTAR" in result.rows[2].note, result.rows[3].note) == (True, "line 9: checksum")
    result.write_csv(tmp_path / "rows.csv")
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert (rows[1]["name"], rows[1]["reentry_utc"]) == ("'=1+1", "")
    assert float(rows[0]["lifetime_days"]) == result.rows[0].lifetime_days


def test_histories_are_calibrated_and_lone_sets_fall_back_on_bstar():
    rows = run([*history(0.03, norad_id=99), objects()[0]], calibrate_days=30, atmosphere=exponential())
    assert [row.coefficient_source for row in rows] == ["calibrated", "bstar"]
    assert rows[0].ballistic_coefficient_m2_kg == pytest.approx(0.03, rel=0.01)
    assert rows[1].note.startswith("not calibrated")


def test_an_interrupted_run_resumes_without_losing_rows(tmp_path):
    path, done = tmp_path / "run.resume", []
    with pytest.raises(KeyboardInterrupt):
        run(resume=path, workers=2, progress=interrupt_after(30))
    kept = len(path.read_text().splitlines()) - 1
    with path.open("a") as stream:
        stream.write('[69, {"norad_id": 6')
    assert run(resume=path, progress=lambda count, total: done.append(count)) == run(workers=1)
    assert 30 <= kept < done[0]
    assert sorted(json.loads(line)[0] for line in path.read_text().splitlines()[1:]) == list(range(70))


def test_a_monte_carlo_run_resumes_too(tmp_path):
    def samples(**options):
        return lifetime(MeanOrbit(350, 50, "2030-01-01"), BODY, samples=40, **options).ensemble.lifetime_days.tolist()

    with pytest.raises(KeyboardInterrupt):
        samples(resume=tmp_path / "run", progress=interrupt_after(16))
    with pytest.raises(FileError, match=r"other settings \(seed\)"):
        samples(resume=tmp_path / "run", seed=1)
    assert samples(resume=tmp_path / "run") == samples()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"horizon_years": 3}, "horizon_years"),
        ({"scenario": "cycle:23"}, "weather"),
        ({"drag": BODY}, "forces"),
        ({"sets": [replace(objects()[0], bstar=1e-4)]}, "element_sets"),
    ],
)
def test_a_resume_file_of_other_settings_is_refused_and_kept(tmp_path, change, named):
    path = tmp_path / "run.resume"
    run(objects()[:1], resume=path)
    before = path.read_bytes()
    with pytest.raises(FileError, match=f"other settings .*{named}"):
        run(**({"sets": objects()[:1], "resume": path} | change))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "my notes", "not a resume file"),
        (lambda text: text.replace('"dragmodel_resume": 3', '"dragmodel_resume": 4'), "format 4"),
        (lambda text: text.replace("status", "other"), "line 2"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(tmp_path, spoil, message):
    path = tmp_path / "run.resume"
    run(objects()[:1], resume=path)
    path.write_text(spoilt := spoil(path.read_text()))
    with pytest.raises(FileError, match=message):
        run(objects()[:1], resume=path)
    assert path.read_text() == spoilt


@pytest.mark.slow
def test_results_are_identical_on_one_core_two_and_a_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    sets, mission = objects(140), Mission(0.5, hold_altitude=True, isp_s=220, area_after_m2=2)
    sampled = partial(lifetime, MeanOrbit(400, 50, "2030-01-01"), BODY, mission=mission, samples=40)
    serial, samples = run(sets, workers=1), sampled(workers=1).ensemble.lifetime_days
    assert run(sets, workers=2) == serial
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster:
        killed_at = []

        def kill_a_worker(done, total):
            if not killed_at:
                killed_at.append(done)
                next(iter(cluster.workers.values())).process.process._process.kill()

        assert run(sets, scheduler=cluster.scheduler_address, progress=kill_a_worker) == serial
        assert killed_at[0] < len(sets)
        with distributed.Client(cluster, set_as_default=False) as client:
            assert sampled(scheduler=client).ensemble.lifetime_days.tolist() == samples.tolist()


def test_bad_arguments_are_refused():
    with pytest.raises(DragModelError, match="read_catalogue"):
        run("active.tle")
    with pytest.raises(DragModelError, match="workers = 0"):
        run(workers=0)


def test_a_row_that_fails_twice_gives_both_reasons():
    rising = element_set("2020-01-01", RADIUS + 400e3, bstar=-1e-4)
    (row,) = catalogue_lifetimes([rising], atmosphere=exponential(), calibrate_days=30).rows
    assert "at least 2 sound" in row.note and "gives no decay" in row.note


def test_an_unknown_option_is_refused_by_name():
    with pytest.raises(DragModelError, match="samples is not among the options here: atmosphere, scenario"):
        catalogue_lifetimes([], samples=5)
