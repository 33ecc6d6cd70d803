"""Ends the process on Ctrl-C or at a deadline, even while a solver's own code is running.

Python runs signal handlers only between its own instructions. The solvers release the interpreter
while they work, so a second thread can still act.
"""

import contextlib
import os
import select
import signal
import socket
import sys
import threading
import time
from typing import NoReturn


class _Watchdog:
    def __init__(self) -> None:
        self.deadline: float | None = None
        self.started = time.monotonic()
        self.sender: socket.socket | None = None

    def start(self) -> None:
        receiver, self.sender = socket.socketpair()
        self.sender.setblocking(False)
        # A shell starts background jobs with Ctrl-C ignored; a signal sent on purpose should count.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, lambda *_: None)
        signal.set_wakeup_fd(self.sender.fileno())
        threading.Thread(target=self._watch, args=[receiver], daemon=True).start()

    def limit(self, seconds: float | None) -> None:
        """Counted from the start of the command. None lifts the limit."""
        self.deadline = self.started + seconds if seconds is not None and seconds > 0 else None
        if self.sender is not None:
            self.sender.send(b"\0")

    def _watch(self, receiver: socket.socket) -> None:
        while True:
            left = 3600.0 if self.deadline is None else self.deadline - time.monotonic()
            if left <= 0:
                leave(3, "No answer: the time limit ran out. Raise --time-limit, or leave it out.")
            if select.select([receiver], [], [], min(left, 3600.0))[0]:
                for number in set(receiver.recv(64)) & {signal.SIGINT, signal.SIGTERM}:
                    leave(128 + number, "Interrupted.")


watchdog = _Watchdog()
_leaving = threading.Lock()


def leave(code: int, message: str) -> NoReturn:
    """Exit now, leaving no worker running and no half-written file."""
    _leaving.acquire()
    with contextlib.suppress(Exception):
        os.write(2, (("\r\x1b[2K\x1b[?25h" if os.isatty(2) else "") + message + "\n").encode())
    with contextlib.suppress(Exception):
        if output := sys.modules.get("consistgame.data.output"):
            output.discard_drafts()
        if workers := sys.modules.get("multiprocessing"):
            for child in workers.active_children():
                child.terminate()
    os._exit(code)
