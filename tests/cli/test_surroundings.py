"""Outputs that are not plain new files, and environments that are not a plain terminal."""

import errno
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

import consistgame
from consistgame import InputError
from consistgame.data import output
from consistgame.data.output import check_writable, write_text
from tests.processes import ENTRY, ENVIRONMENT, PATIENCE, SAMPLES, command, launch


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("an older result\n")
    return tmp_path / "old"


def test_standard_output_by_name_is_appended_to(old):
    with old.open("a") as log:
        assert launch("recover", ENTRY, "-o", "/dev/stdout", "--quiet", stdout=log).returncode == 0
    first, rest = old.read_text().split("\n", 1)
    assert (first, json.loads(rest)["command"]) == ("an older result", "recover")


def test_an_archive_can_be_appended_through_a_link(old, tmp_path):
    with old.open("ab") as log:
        (tmp_path / "link.npz").symlink_to(f"/dev/fd/{log.fileno()}")
        consistgame.save(ENTRY, tmp_path / "link.npz")
    consistgame.save(ENTRY, tmp_path / "plain.npz")
    assert old.read_bytes() == b"an older result\n" + (tmp_path / "plain.npz").read_bytes()


def test_a_file_that_is_open_for_reading_is_not_an_output(old):
    with old.open() as file, pytest.raises(InputError, match="cannot be written"):
        check_writable(f"/dev/fd/{file.fileno()}")


@pytest.mark.parametrize("text", ["short", "longer than the older result was"])
def test_hard_links_are_kept(old, tmp_path, text):
    os.link(old, tmp_path / "twin")
    write_text(old, text)
    assert (tmp_path / "twin").read_text() == text and len(os.listdir(tmp_path)) == 2


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_mounted_file_is_overwritten(old, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(errno.EBUSY))
    write_text(old, "new")
    assert old.read_text() == "new" and os.listdir(old.parent) == ["old"]


def test_a_file_in_a_read_only_folder_is_overwritten(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: path != old.parent)
    inode = old.stat().st_ino
    write_text(old, "new")
    assert (old.read_text(), old.stat().st_ino) == ("new", inode)


@pytest.mark.parametrize("allowed", [True, False])
def test_the_owner_and_the_mode_are_kept(old, monkeypatch, allowed):
    groups = set(os.getgroups()) - {old.stat().st_gid}
    if os.geteuid() and not groups:
        pytest.skip("this user can give a file to nobody else")
    owner = (-1, groups.pop()) if os.geteuid() else (1234, 5678)
    os.chown(old, *owner)
    old.chmod(0o640)
    before = old.stat()
    if not allowed:
        monkeypatch.setattr(os, "chown", failing(errno.EPERM))
    write_text(old, "new")
    for field in ("st_uid", "st_gid", "st_mode"):
        assert getattr(old.stat(), field) == getattr(before, field)
    assert old.read_text() == "new"


@pytest.mark.parametrize("growing", [True, False])
def test_a_failure_while_overwriting_loses_nothing(old, tmp_path, monkeypatch, growing):
    def copy(source, target, start, stop, real=output._copy):
        real(source, target, start, stop - 1 if bool(start) == growing else stop)
        if bool(start) == growing:
            failing(errno.ENOSPC)()

    os.link(old, tmp_path / "twin")
    monkeypatch.setattr(output, "_copy", copy)
    with pytest.raises(InputError) as caught:
        write_text(old, "new" * 20)
    if growing:
        assert old.read_text() == "an older result\n" and len(os.listdir(tmp_path)) == 2
    else:
        (draft,) = tmp_path.glob(".*")
        assert draft.read_text() == "new" * 20 and str(draft) in str(caught.value)


def test_the_longest_name_is_written_and_a_longer_one_refused_early(tmp_path):
    write_text(tmp_path / ("表" * 85), "new")
    assert os.listdir(tmp_path) == ["表" * 85]
    with pytest.raises(InputError, match="shorter name"):
        check_writable(tmp_path / ("x" * 256))


@pytest.mark.parametrize("words", [["recover", ENTRY], ["recover", "--help"]])
def test_a_width_that_makes_no_sense_is_ignored(words):
    odd = launch(*words, env={"COLUMNS": "0", "LINES": "²", "TERMINAL_WIDTH": "wide"})
    assert (odd.returncode, odd.stdout) == (0, launch(*words, env={"COLUMNS": "80"}).stdout)


def test_a_plot_needs_no_backend(tmp_path):
    code = f"""
import os, consistgame
consistgame.plot(consistgame.diameter({str(ENTRY)!r}, sigma=0.5), "a.svg")
print(os.environ["MPLBACKEND"])
"""
    env = ENVIRONMENT | {"MPLBACKEND": "a_notebooks_own"}
    shown = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=tmp_path, text=True)
    done = launch("diameter", ENTRY, "--sigma", 0.5, "--plot", tmp_path / "b.svg", env=env)
    assert done.returncode == 0 and (tmp_path / "b.svg").exists()
    assert shown == "a_notebooks_own\n" and "<svg" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_fit_is_drawn_if_there_is_one(cli):
    drawn = cli("recover", ENTRY, "--plot", "a.svg")
    trivial = cli("recover", SAMPLES / "play_alone.json", "--plot", "b.svg")
    assert (drawn.exit_code, trivial.exit_code, os.listdir()) == (0, 0, ["a.svg"])
    assert "There is no estimate, so b.svg was not drawn." in trivial.stderr


WINDOWS = """
import errno, io
from consistgame.cli.process import surroundings
surroundings.CLOSED_PIPE = errno.EINVAL
class Closed(io.FileIO):
    def write(self, data):
        try:
            return super().write(data)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None
sys.stdout = io.TextIOWrapper(io.BufferedWriter(Closed(1, "w", closefd=False)), "utf-8")
"""


@pytest.mark.parametrize(
    ("words", "code"),
    [(["recover", ENTRY], 0), (["diameter", ENTRY, "--delta", 1e-3, "--json"], 1), (["--help"], 0)],
)
def test_a_closed_pipe_as_windows_reports_it(words, code):
    reading, writing = os.pipe()
    os.close(reading)
    done = launch(*words, first=WINDOWS, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (code, "")


def test_ctrl_c_stops_a_shells_loop():
    press = "import time\n"
    press += "consistgame.recover = lambda *_, **__: (os.killpg(0, signal.SIGINT), time.sleep(99))"
    loop = f"for k in 1 2; do echo $k; {shlex.join(command('recover', ENTRY, first=press))}; done"
    done = subprocess.run(
        ["bash", "-c", loop],
        capture_output=True,
        text=True,
        env=ENVIRONMENT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        timeout=PATIENCE,
        check=False,
    )
    assert (done.stdout, done.stderr) == ("1\n", "Interrupted.\n")
