import threading
import warnings

import pytest

from dragmodel.errors import DragModelWarning, InputError
from dragmodel.parallel.workers import Workers


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 2, 17, 100])
def test_every_item_is_run_once_and_its_result_keeps_its_place(workers, count):
    seen = []

    def square(number):
        seen.append(number)
        return number**2

    assert Workers(workers).map(square, range(count)) == [k**2 for k in range(count)]
    assert sorted(seen) == list(range(count))


def test_a_few_items_still_run_side_by_side():
    meeting = threading.Barrier(2)
    places = Workers(2).map(lambda k: meeting.wait(timeout=60) if k else None, range(3))
    assert set(places) == {None, 0, 1}


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "silence_logs": 50}
    scheduler_options = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, scheduler_kwargs=scheduler_options, **options
    ) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_cluster_without_workers_is_reported_and_the_run_waits_for_one(empty_cluster):
    codes = []

    def add_worker(warning, *_):
        if isinstance(warning, DragModelWarning):
            codes.extend(diagnostic.code for diagnostic in warning.diagnostics)
            empty_cluster.scale(1)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = add_worker
        assert Workers(scheduler=empty_cluster.scheduler_address).map(abs, [-1, -2]) == [1, 2]
    assert codes == ["no_dask_workers"]


@pytest.mark.slow
def test_a_closed_client_is_rejected(empty_cluster):
    client = pytest.importorskip("distributed").Client(empty_cluster, set_as_default=False)
    client.close()
    with pytest.raises(InputError, match="status is 'closed'"):
        Workers(scheduler=client).map(abs, [-1])
