"""Independent tasks in this process, on joblib's workers, or on a Dask cluster.

A task is a shared object and a small argument. Its outcome depends on nothing else, so results are
the same whatever the number of workers.
"""

import logging
import pickle
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from consistgame.core.errors import InputError, NoAnswerError, TimeLimitError, quote
from consistgame.solvers.attempts import EndFinder
from consistgame.solvers.solution import EndQuery, Proof, Settings

Task = tuple[Any, Any]
CONNECT_SECONDS = 3
WORKER_SECONDS = 30
_turn = threading.Lock()


def run_all(
    tasks: Sequence[tuple[EndFinder, EndQuery]], settings: Settings
) -> Iterator[Proof | NoAnswerError]:
    """Outcomes as they come, so that a caller can give up at the first that fails."""
    return _outcomes(_reach, tasks, settings, "Bounding")


def _reach(finder: EndFinder, reach: EndQuery) -> Proof | NoAnswerError:
    try:
        return finder.reach(reach)
    except TimeLimitError:
        raise
    except NoAnswerError as error:
        return error


def spread(
    work: Callable[[Any, Any], Any], tasks: Sequence[Task], settings: Settings, stage: str
) -> list[Any]:
    """work(shared, argument) for each task, in order."""
    return list(_outcomes(work, tasks, settings, stage))


def _outcomes(
    work: Callable[[Any, Any], Any], tasks: Sequence[Task], settings: Settings, stage: str
) -> Iterator[Any]:
    outcomes: Iterator[Any]
    if settings.scheduler is not None and tasks:
        outcomes = _on_cluster(work, tasks, settings, settings.scheduler)
    elif settings.jobs > 1 and len(tasks) > 1 and _has_workers():
        outcomes = _on_joblib(work, tasks, settings.jobs)
    else:
        outcomes = (work(*task) for task in tasks)
    settings.report(stage, 0, len(tasks))
    for done, outcome in enumerate(outcomes, 1):
        settings.report(stage, done, len(tasks))
        yield outcome


def _has_workers() -> bool:
    """joblib has none where the system lacks semaphores, or JOBLIB_MULTIPROCESSING is 0."""
    from joblib import effective_n_jobs

    return effective_n_jobs(2) > 1


def _batch(work: Callable[[Any, Any], Any], tasks: Sequence[Task]) -> list[Any]:
    return [work(*task) for task in tasks]


def _on_joblib(work: Callable[[Any, Any], Any], tasks: Sequence[Task], jobs: int) -> Iterator[Any]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed, parallel_config

    # Neighbouring tasks share an object, which is sent and set up once for each batch.
    size = -(-len(tasks) // (jobs * (4 if len(tasks) >= 32 * jobs else 1)))
    batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(min(jobs, len(batches)), return_as="generator", max_nbytes=None)
        running = pool(delayed(_batch)(work, batch) for batch in batches)
        try:
            for outcomes in running:
                yield from outcomes
        except BrokenExecutor as error:
            cause = "a worker was killed, as happens when memory runs out"
            raise NoAnswerError(f"{cause}. Try fewer --jobs.") from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # of tasks that are no longer wanted
                running.close()


def connect(address: str) -> Any:
    """A Dask client, or an InputError within a few seconds."""
    try:
        from distributed import Client
    except ImportError:
        remedy = 'In the project\'s folder, run `pip install ".[cluster]"`.'
        raise InputError("--scheduler needs Dask, which is not installed", remedy) from None
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    remedy = "Start one with `dask scheduler`, and give the address that it prints."
    if not address.strip():
        raise InputError("--scheduler is empty", remedy)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {quote(address)}", remedy) from error


class _Shipment:
    """A shared object that goes from worker to worker as it was packed, and is opened once."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shipment, (self.packed,)

    @cached_property
    def opened(self) -> Any:
        return pickle.loads(self.packed)


def _in_turn(work: Callable[[Any, Any], Any], shipment: _Shipment, argument: Any) -> Any:
    """A Dask worker's threads would share one object, and the engines that it holds."""
    with _turn:
        return work(shipment.opened, argument)


class _Link:
    """One analysis's connection, which lasts for all its rounds of tasks, and what it has sent."""

    def __init__(self, address: str) -> None:
        self.client = connect(address)
        self.sent: dict[int, tuple[Any, Any]] = {}  # holding an object keeps its id its own

    def shipment(self, shared: Any) -> Any:
        """As a task's result, an object reaches each worker once and outlives any of them."""
        if id(shared) not in self.sent:
            future = self.client.submit(_Shipment, pickle.dumps(shared), pure=False)
            self.sent[id(shared)] = shared, future
        return self.sent[id(shared)][1]


_links: dict[int, _Link] = {}  # by the id of an analysis's Settings


def _link_for(settings: Settings, address: str) -> _Link:
    key = id(settings)
    if key not in _links:
        _links[key] = _Link(address)
        weakref.finalize(settings, lambda: _links.pop(key).client.close())
    return _links[key]


def _on_cluster(
    work: Callable[[Any, Any], Any], tasks: Sequence[Task], settings: Settings, address: str
) -> Iterator[Any]:
    link = _link_for(settings, address)
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [
                link.client.submit(_in_turn, work, link.shipment(shared), argument, pure=False)
                for shared, argument in tasks
            ]
        for future in futures:
            yield _result(link.client, future, settings)
    except (KilledWorker, CancelledError, ClosedClientError, OSError) as error:
        cause = f"the cluster lost a task ({type(error).__name__})"
        raise NoAnswerError(f"{cause}. Check the cluster's logs and its memory.") from error


def _result(client: Any, future: Any, settings: Settings) -> Any:
    idle = 0
    while idle < WORKER_SECONDS:
        settings.seconds_left()
        try:
            return future.result(timeout=1)
        except TimeoutError:
            idle = 0 if client.nthreads() else idle + 1
    raise NoAnswerError(
        f"the cluster has had no worker for {WORKER_SECONDS} seconds. Start one with "
        "`dask worker ADDRESS`."
    )
