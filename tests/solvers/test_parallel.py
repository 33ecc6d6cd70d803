"""Workers and clusters give the results of one process, whatever happens to them."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import consistgame
from consistgame import NoAnswerError
from consistgame.solvers import parallel
from consistgame.solvers.solution import Settings
from tests.processes import ENTRY, ENVIRONMENT, PATIENCE, SAMPLES, launch

distributed = pytest.importorskip("distributed")

PRICING = SAMPLES / "pricing.json"
QUESTIONS = [
    (PRICING, {"metric": "d2"}),
    (PRICING, {"metric": "dinf"}),
    (SAMPLES / "congestion.json", {"metric": "dinf"}),
    (ENTRY, {"solver": "clarabel"}),
]


def certificate(folder, data, **options):
    """The result, and the point and multipliers behind each number, to the last digit."""
    consistgame.diameter(data, delta_ratio=1.5, certificate=folder / "c.json", **options)
    return (folder / "c.json").read_text()


@pytest.mark.parametrize(("data", "options"), QUESTIONS)
def test_jobs_change_nothing(tmp_path, data, options):
    assert certificate(tmp_path, data, jobs=2, **options) == certificate(tmp_path, data, **options)


def test_jobs_run_in_turn_where_joblib_has_no_workers():
    words = ["diameter", ENTRY, "--sigma", 0.5, "--jobs", 2, "--json"]
    done = launch(*words, env={"JOBLIB_MULTIPROCESSING": "0"})
    assert (done.returncode, done.stderr) == (0, "")
    alone = consistgame.diameter(ENTRY, sigma=0.5)
    assert json.loads(done.stdout)["diameter"] == pytest.approx(alone.diameter, rel=1e-9)


def die(_shared, _argument):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_job_is_no_answer():
    with pytest.raises(NoAnswerError, match="fewer --jobs"):
        parallel.spread(die, [(None, 1), (None, 2)], Settings(jobs=2), "Dying")


class Cluster:
    """A scheduler and two workers, started as a user starts them."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        note = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            note,
            "--dashboard-address",
            "127.0.0.1:0",
        )
        self.address = None
        for _ in range(PATIENCE * 20):
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(note.read_text())["address"]
                break
            time.sleep(0.05)
        assert self.address, "the scheduler did not start"
        options = ["--no-nanny", "--nthreads", "2", "--dashboard-address", "127.0.0.1:0"]
        self.workers = [self.start("worker", self.address, *options) for _ in range(2)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)

    def start(self, *words):
        # Dask's memory manager drops idle copies every two seconds, which would blur their count.
        steady = {"DASK_DISTRIBUTED__SCHEDULER__ACTIVE_MEMORY_MANAGER__START": "False"}
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"],
            env=ENVIRONMENT | steady | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)},
            stderr=subprocess.DEVNULL,
        )
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process


class Parcel:
    """A shared object that logs each process in which it is unpacked."""

    def __init__(self, log):
        self.log, self.busy = log, False

    def __setstate__(self, state):
        self.__dict__ = state
        with self.log.open("a") as file:
            print(os.getpid(), file=file)


def handle(parcel, number):
    """Tasks go slowly until the second worker has the parcel too."""
    shared, parcel.busy = parcel.busy, True
    time.sleep(0.5 if len(parcel.log.read_text().split()) < 2 else 0.005)
    parcel.busy = False
    return number, shared


def killing(process):
    """A progress callback that kills the process once the first bound is in."""
    return lambda stage, done, _total: (stage, done) == ("Bounding", 1) and process.kill()


def test_a_cluster_from_start_to_ruin(tmp_path, monkeypatch):
    with contextlib.ExitStack() as cleanup:
        cluster = Cluster(tmp_path, cleanup)
        there = {"scheduler": cluster.address}
        for data, options in QUESTIONS[:3]:
            alone = certificate(tmp_path, data, **options)
            assert certificate(tmp_path, data, **there, **options) == alone

        markets, law = consistgame.simulate_entry(covariates=True), {"shocks": "normal"}
        ends = consistgame.diameter(markets, **law, **there).bounds
        for name, alone in consistgame.diameter(markets, **law).bounds.items():
            assert ends[name] == pytest.approx(alone, abs=1e-9)

        # Each worker gets a shared object once, and its threads never use it at the same time.
        parcel, settings = Parcel(tmp_path / "log"), Settings(**there)
        for count in (100, 10):
            done = parallel.spread(handle, [(parcel, k) for k in range(count)], settings, "")
            assert done == [(k, False) for k in range(count)]
        unpacked = sorted(map(int, parcel.log.read_text().split()))
        assert unpacked == sorted(worker.pid for worker in cluster.workers)

        many = {"target": [f"gamma_A + {k}*theta_A" for k in range(40)]}
        survived = certificate(
            tmp_path, ENTRY, **many, **there, progress=killing(cluster.workers[0])
        )
        assert cluster.workers[0].wait(PATIENCE) == -signal.SIGKILL
        assert survived == certificate(tmp_path, ENTRY, **many)

        cluster.workers[1].kill()
        with monkeypatch.context() as patch, pytest.raises(NoAnswerError, match="no worker"):
            patch.setattr(parallel, "WORKER_SECONDS", 1)
            certificate(tmp_path, ENTRY, **there)

        cluster.scheduler.kill()
        with pytest.raises(NoAnswerError, match="lost a task"):
            parallel.spread(handle, [(parcel, 0)], settings, "")


def test_a_closed_port_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:  # bound, so that nothing else takes it, but not listening
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = cli("diameter", ENTRY, "--sigma", 0.5, "--scheduler", address)
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"no Dask scheduler answers at '{address}'. Start one" in done.stderr
