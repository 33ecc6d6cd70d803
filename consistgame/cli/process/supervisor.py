"""A parent process that chooses the exit code when the command's own process cannot.

Clarabel and cvxpy hold the interpreter while they set up a large problem, so that no thread can
run. Compiled code can also crash, and the system can kill a process that takes too much memory.
"""

import contextlib
import math
import os
import select
import signal
import socket
import struct
import time
from typing import NoReturn

STOPS = (signal.SIGINT, signal.SIGTERM)
INTERRUPTED, OUT_OF_TIME = 130, 124  # the statuses with which the watchdog ends the command
DEADLINE = struct.Struct("d")  # as time.monotonic()
GRACE_SECONDS = 0.3  # for the command to tidy up and end itself
_CRASHES = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL")


def supervised() -> socket.socket | None:
    """Go on in a child process, with a line to the parent. None where there can be no child."""
    if not hasattr(os, "fork"):
        return None
    near, far = socket.socketpair()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        child = os.fork()
    except OSError:
        return None
    if child:
        far.close()
        _supervise(child, near)
    near.close()
    return far


def signal_line(*numbers: int) -> tuple[socket.socket, socket.socket]:
    """A receiver and its sender. From now on these signals do nothing but send their number."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno())
    for number in numbers:
        signal.signal(number, lambda *_: None)
    return receiver, sender


def seconds_until(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0.0), 3600.0)


def _supervise(child: int, line: socket.socket) -> NoReturn:
    signals, _sender = signal_line(*STOPS, signal.SIGCHLD)
    heard, deadline, stop = [signals, line], math.inf, 0
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        ready = select.select(heard, [], [], seconds_until(deadline + GRACE_SECONDS))[0]
        if not ready and not seconds_until(deadline + GRACE_SECONDS):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            conclude(-stop or OUT_OF_TIME)
        if line in ready:
            if not (message := line.recv(DEADLINE.size, socket.MSG_WAITALL)):
                heard.remove(line)
            elif not stop:
                (deadline,) = DEADLINE.unpack(message)
        if signals in ready and (number := signals.recv(1)[0]) in STOPS and not stop:
            deadline, stop = time.monotonic(), number
            os.kill(child, stop)
    conclude(os.waitstatus_to_exitcode(ended[1]))


def conclude(status: int) -> NoReturn:
    """Exit as the command's status calls for. A negative one is the signal that ended it."""
    code, message = _ending(status)
    if message:
        with contextlib.suppress(OSError):
            # On a terminal, first clear any progress bar and show the cursor.
            os.write(2, ("\r\x1b[2K\x1b[?25h" * os.isatty(2) + message + "\n").encode())
    if code == INTERRUPTED and os.name == "posix":
        # A shell stops its loop or script only if the command died of the signal.
        with contextlib.suppress(ValueError):  # which any thread but the main one raises
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.raise_signal(signal.SIGINT)
    os._exit(code)


def _ending(status: int) -> tuple[int, str]:
    status = 128 - status if -status in STOPS else status
    if status - 128 in STOPS:
        return status, "Interrupted."
    if status == OUT_OF_TIME:
        return 3, "No answer: the time limit ran out. Raise --time-limit, or leave it out."
    if status >= 0:
        return status, ""
    name = signal.Signals(-status).name
    if name in _CRASHES:
        return 4, f"Internal fault: compiled code crashed ({name}). Try another --solver."
    return 3, f"No answer: the system ended the work ({name}), as it does when memory runs out."
