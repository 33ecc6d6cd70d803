"""Deadlines, interrupts, crashes, full disks and closed pipes: the exit code, and the files."""

import os
import shutil
import signal
import subprocess
from importlib.util import find_spec

import pytest

import consistgame
from tests.processes import ENTRY, ENVIRONMENT, PATIENCE, SAMPLES, command, launch

OLD = "an older result"
# As an engine starts work, say so, and have something happen a moment later.
ON_ENTRY = """
import time, threading
from consistgame.cli.process.watchdog import watchdog
from {module} import {owner} as owner
solve = owner.{method}
def announced(*arguments, **options):
    print("entered", file=sys.__stdout__, flush=True)
    {event}
    return solve(*arguments, **options)
owner.{method} = announced
"""
CONIC = {
    "module": "cvxpy.reductions.solvers.solving_chain",
    "owner": "SolvingChain",
    "method": "solve_via_data",
}
NEWTON = {"module": "consistgame.solvers.engines.newton.engine", "owner": "Newton", "method": "fit"}
DEADLINE = "watchdog.limit(time.monotonic() - watchdog.started + 0.02)"
CTRL_C = "threading.Timer(0.02, os.killpg, [0, signal.SIGINT]).start()"


def instead(statements):
    """Statements for `launch` that run these in place of the analysis."""
    return f"consistgame.recover = lambda *_, **__: exec({statements!r})"


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "result.json").write_text(OLD)
    return tmp_path / "out" / "result.json"


def untouched(output):
    return os.listdir(output.parent) == [output.name] and output.read_text() == OLD


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "entry.npz"
    consistgame.save(consistgame.simulate_entry(observations=20_000, shifter_sigma=5), path)
    return path


@pytest.mark.parametrize(
    ("solver", "event"),
    [(solver, DEADLINE) for solver in ("auto", "clarabel", "ecos", "scs", "highs")]
    + [(solver, CTRL_C) for solver in ("auto", "clarabel", "ecos", "scs")],
    ids=lambda value: {DEADLINE: "deadline", CTRL_C: "ctrl-c"}.get(value),
)
def test_a_deadline_or_ctrl_c_ends_the_work_inside_an_engine(solver, event, large, output):
    if solver == "ecos" and not find_spec("ecos"):
        pytest.skip("ECOS is not installed")
    done = launch(
        *("diameter", large, "--delta-ratio", 2, "--trace", 1000, "--solver", solver),
        *("--metric", "dinf" if solver == "highs" else "d2", "-o", output),
        first=ON_ENTRY.format(event=event, **NEWTON if solver == "auto" else CONIC),
        start_new_session=True,
    )
    code, words = (
        (3, "time limit ran out") if event == DEADLINE else (-signal.SIGINT, "Interrupted.")
    )
    assert (done.returncode, done.stderr.count(words)) == (code, 1), done.stderr
    assert done.stdout.startswith("entered") and "Traceback" not in done.stderr
    assert untouched(output)


@pytest.mark.parametrize(
    ("solver", "key", "code"), [("ecos", "exitFlag", -4), ("scs", "status_val", -5)]
)
def test_a_solver_that_caught_ctrl_c_starts_no_fallback(cli, monkeypatch, solver, key, code):
    pytest.importorskip(solver)
    calls = []
    monkeypatch.setattr(
        ".".join(CONIC.values()), lambda *_, **__: calls.append(1) or {"info": {key: code}}
    )
    assert (cli("recover", ENTRY, "--solver", solver).exit_code, calls) == (130, [1])


HOLD = "print('holding', flush=True); sum(range(10**18))"  # no other thread can run during this


def test_the_time_limit_holds_while_compiled_code_keeps_the_interpreter():
    warm = "import consistgame.data.output, consistgame.report.console.terminal\n"
    done = launch("recover", ENTRY, "--time-limit", 0.5, first=warm + instead(HOLD))
    assert (done.returncode, done.stderr.count("--time-limit")) == (3, 1)


@pytest.mark.parametrize(
    ("statements", "stop", "code"),
    [
        (HOLD, signal.SIGINT, -signal.SIGINT),
        (HOLD, signal.SIGTERM, 143),
        ("print('waiting', flush=True); signal.pause()", signal.SIGKILL, -9),
    ],
)
def test_a_signal_leaves_no_process_behind(statements, stop, code):
    words = command("recover", ENTRY, first=instead(statements))
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        process.stdout.readline()
        process.send_signal(stop)
        # The pipe ends only when every process that holds it has gone.
        assert process.communicate(timeout=PATIENCE)[0] == b""
    assert process.returncode == code


def test_the_time_limit_holds_where_no_process_can_be_forked():
    waiting = "import consistgame.cli.main; del os.fork\n" + instead("signal.pause()")
    done = launch("recover", ENTRY, "--time-limit", 0.1, first=waiting)
    assert done.returncode == 3 and "time limit ran out" in done.stderr


def test_ctrl_c_ends_the_workers_quietly():
    interrupt = """
import time
from consistgame.solvers.solution import Settings
def report(_, stage, done, total):
    if (stage, done) == ("Bounding", 1):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(99)
Settings.report = report
"""
    done = launch("diameter", ENTRY, "--sigma", 0.5, "--jobs", 2, first=interrupt)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, "Interrupted.\n")


@pytest.mark.parametrize("solver", ["auto", "clarabel", "scs", "highs"])
def test_the_time_limit_holds_in_python_too(solver):
    with pytest.raises(consistgame.NoAnswerError, match="time limit"):
        consistgame.diameter(ENTRY, delta=9, metric="dinf", solver=solver, time_limit=1e-9)


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (KeyError("x"), 4, "CONSISTGAME_DEBUG"),
        (type("PanicException", (BaseException,), {})(), 4, "Internal fault"),
        (MemoryError(), 3, "memory"),
    ],
)
def test_a_fault_never_exits_1(cli, monkeypatch, error, code, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("consistgame.analysis.recover.recover", fail)
    done = cli("recover", ENTRY)
    assert (done.exit_code, done.stdout) == (code, "")
    assert words in done.stderr and "Traceback" not in done.stderr


def test_a_crash_in_compiled_code_exits_4(tmp_path):
    crash = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.abort()"
    done = launch("recover", ENTRY, first=instead(crash), cwd=tmp_path)
    assert done.returncode == 4 and "Internal fault" in done.stderr


@pytest.mark.parametrize(("stop", "code"), [("SIGKILL", 3), ("SIGTERM", 143)])
def test_a_kill_in_mid_write_leaves_the_old_output(output, stop, code):
    kill = (
        f"import time; os.fsync = lambda _: (os.kill(os.getpid(), signal.{stop}), time.sleep(99))"
    )
    assert launch("recover", ENTRY, "-o", output, first=kill).returncode == code
    assert output.read_text() == OLD
    assert stop == "SIGKILL" or untouched(output)


@pytest.mark.parametrize(
    "words", [["recover", ENTRY, "-o"], ["recover", ENTRY, "--certificate"], ["convert", ENTRY]]
)
def test_a_disk_that_fills_up_leaves_the_old_output(output, words):
    small = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    done = launch(*words, output, first=small, env={"PYTHONDONTWRITEBYTECODE": "1"})
    assert done.returncode == 2 and f"{output}: cannot be written" in done.stderr
    assert untouched(output)


def test_a_full_disk_under_standard_output_exits_2():
    with open("/dev/full", "w") as full:
        done = launch("recover", ENTRY, stdout=full)
    assert done.returncode == 2 and done.stderr.startswith("Error: standard output: cannot")


# Not even root can create a file in /proc.
@pytest.mark.parametrize("path", ["/proc/out.svg", "absent/out.svg", "."])
@pytest.mark.parametrize("flag", ["-o", "--plot", "--certificate"])
def test_an_unwritable_output_is_found_before_the_data_are_read(cli, flag, path):
    done = cli("diameter", "absent.json", "--delta", 1, flag, path)
    assert done.exit_code == 2 and f"{path}: cannot be written" in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["recover", "in.json", "-o", "./in.json"],
        ["recover", "in.json", "-o", "soft.json"],
        ["recover", "in.json", "--certificate", "hard.json"],
        ["recover", "in.json", "--nfg", "in.json"],
        ["recover", ENTRY, "--model", "in.json", "-o", "in.json"],
        ["recover", ENTRY, "--nearest", "in.json", "--delta", 99, "-o", "in.json"],
        ["recover", ENTRY, "-o", "new.json", "--certificate", "new.json"],
        ["check", ENTRY, "--game", "in.json", "-o", "in.json"],
        ["predict", ENTRY, "--scenario", "in.json", "-o", "in.json"],
        ["test-property", ENTRY, "parametric", "--form", "in.json", "-o", "in.json"],
        ["verify", "in.json", ENTRY, "-o", "in.json"],
        ["validate", ENTRY, "in.json", "-o", "in.json"],
        ["convert", "in.json", "soft.json"],
        ["import", SAMPLES / "stores.csv", "--model", "in.json", "-o", "in.json"],
    ],
)
def test_no_output_overwrites_an_input(cli, tmp_path, words):
    shutil.copy(ENTRY, "in.json")
    os.symlink("in.json", "soft.json")
    os.link("in.json", "hard.json")
    done = cli(*words)
    assert done.exit_code == 2 and "would be overwritten" in done.stderr
    assert (tmp_path / "in.json").read_bytes() == ENTRY.read_bytes()


@pytest.mark.parametrize("words", [["recover", "-", "-o"], ["import", "-", "--action", "a", "-o"]])
def test_standard_input_is_an_input_too(output, words):
    with output.open() as file:
        assert "would be overwritten" in launch(*words, output, stdin=file).stderr
    assert untouched(output)


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["recover", ENTRY], 0),
        (["diameter", ENTRY, "--delta", 1e-3, "--json"], 1),
        (["schema"], 0),
        (["--help"], 0),
    ],
)
def test_a_closed_pipe_is_quiet_and_changes_no_exit_code(closed_pipe, words, code):
    done = launch(*words, stdout=closed_pipe)
    assert (done.returncode, done.stderr) == (code, "")


def test_the_result_is_printed_though_nobody_reads_the_warnings(closed_pipe):
    done = launch("recover", SAMPLES / "play_alone.json", "--json", stderr=closed_pipe)
    assert done.returncode == 0 and '"trivial": true' in done.stdout
    assert launch("recover", "--no-such-flag", stderr=closed_pipe).returncode == 2
