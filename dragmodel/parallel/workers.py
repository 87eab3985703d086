"""Running many independent tasks, on this machine's cores or on a Dask cluster.

A task's result depends on its item alone, so it is the same wherever and in whatever order it runs.
"""

import math
import pickle
import queue
import threading
import zlib
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from dragmodel.errors import Diagnostic, DragModelError, InputError, warn
from dragmodel.parallel import cores
from dragmodel.parallel.journal import Fingerprint, Journal
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import as_integer

type Task = Callable[[Any], Any]
type Batch = list[tuple[int, Any]]
"""Items or their results, each with its position."""

_BATCH_SIZE = 16
_CONNECTION_SECONDS = 10
_POLL_SECONDS = 2.0
_thread = threading.local()


@dataclass(frozen=True)
class Workers:
    """Where tasks run, who hears of their progress, and where finished ones are kept."""

    workers: int | None = None
    scheduler: Any = None
    resume: FilePath | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            as_integer(self.workers, "workers", 1, 1024)
            if self.scheduler is not None:
                raise InputError("workers counts this machine's cores, and a scheduler has its own: give one of them")

    def map(
        self, task: Task, items: Sequence[Any], fingerprint: Fingerprint | None = None, batch_size: int = _BATCH_SIZE
    ) -> list[Any]:
        """`task` of every item, in order. Results must pickle, and for a resume file survive JSON.

        A resume file needs the `fingerprint` of the run. At most `batch_size` items are handed out at a time.
        """
        return self.map_batches(partial(_each, task), items, fingerprint, batch_size)

    def map_batches(
        self, task: Task, items: Sequence[Any], fingerprint: Fingerprint | None = None, batch_size: int = _BATCH_SIZE
    ) -> list[Any]:
        """As `map`, for a `task` that turns a list of items into the list of their results."""
        with ExitStack() as stack:
            journal = None
            if self.resume is not None:
                assert fingerprint is not None
                journal = stack.enter_context(closing(Journal(self.resume, fingerprint)))
            results = {} if journal is None else {k: row for k, row in journal.rows.items() if k < len(items)}
            waiting = [(k, item) for k, item in enumerate(items) if k not in results]
            if self.scheduler is None:
                finished = _on_threads(task, waiting, batch_size, self.workers or cores())
            else:
                batches = [waiting[first : first + batch_size] for first in range(0, len(waiting), batch_size)]
                finished = _on_cluster(task, batches, self.scheduler)
            for batch in stack.enter_context(closing(finished)):
                results.update(batch)
                if journal is not None:
                    journal.add(batch)
                if self.progress is not None:
                    self.progress(len(results), len(items))
        return [results[k] for k in range(len(items))]


def stop_if_asked() -> None:
    """End the task on this thread if its run has been given up, as by Ctrl-C."""
    if hasattr(_thread, "stop") and _thread.stop.is_set():
        raise CancelledError


def _each(task: Task, items: list[Any]) -> list[Any]:
    return [task(item) for item in items]


def _run_batch(task: Task, batch: Batch) -> Batch:
    return list(zip((k for k, _ in batch), task([item for _, item in batch]), strict=True))


def _shrinking(items: Batch, largest: int, threads: int) -> list[Batch]:
    """Batches that get smaller towards the end, so that the threads finish together (guided self-scheduling)."""
    batches, first = [], 0
    while first < len(items):
        size = min(largest, math.ceil((len(items) - first) / (2 * threads)))
        batches.append(items[first : first + size])
        first += size
    return batches


def _on_threads(task: Task, items: Batch, batch_size: int, count: int) -> Generator[Batch]:
    """Of items small enough to be batched, the first runs on this thread, where Ctrl-C can interrupt any compiling."""
    here = len(items) if count == 1 or len(items) == 1 else min(len(items), int(batch_size > 1))
    for batch in _shrinking(items[:here], batch_size, 1):
        yield _run_batch(task, batch)
    stop = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_thread, "stop", stop))
    try:
        batches = _shrinking(items[here:], batch_size, count)
        for future in as_completed([pool.submit(_run_batch, task, batch) for batch in batches]):
            yield future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _unpacked(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))


def _wait_for_futures(client: Any, futures: list[Any]) -> Generator[Any]:
    """Yield Dask futures as they finish, and warn once if they wait on a cluster that has no workers."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    has_warned = False
    remaining_count = len(futures)
    while remaining_count:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if client.status == "closed":
                raise DragModelError("the cluster could not finish the run: the Dask client was closed") from None
            if not has_warned and client.status == "running" and not client.nthreads():
                address = client.scheduler.address
                message = f"the Dask scheduler at {address} has no workers, so the run waits until one connects"
                warn(Diagnostic("no_dask_workers", message, address=address))
                has_warned = True
        else:
            remaining_count -= 1
            yield future


def _on_cluster(task: Task, batches: list[Batch], scheduler: Any) -> Generator[Batch]:
    try:
        import distributed
        from cloudpickle import dumps
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        try:
            client = scheduler
            if not isinstance(scheduler, distributed.Client):
                connected = distributed.Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
                client = stack.enter_context(connected)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler!r:.100}: {error}") from None
        if client.status not in ("running", "connecting"):
            raise InputError(f"scheduler is a Dask client whose status is {client.status!r}: give an open one")
        # Made by a task, not scattered, so that the scheduler can make it again when a worker is lost.
        shared = client.submit(_unpacked, zlib.compress(dumps(task), 1), pure=False)
        futures = [client.submit(_run_batch, shared, batch, pure=False) for batch in batches]
        try:
            for future in _wait_for_futures(client, futures):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise DragModelError(f"the cluster could not finish the run: {error!r:.300}") from None
        finally:
            for future in (shared, *futures):
                future.release()
