"""Ends the process on Ctrl-C or at a deadline, even while a solver's own code is running.

Python runs signal handlers only between its own instructions. The solvers release the interpreter
while they iterate, so a second thread can still act. For the rest there is the supervisor.
"""

import contextlib
import math
import os
import select
import socket
import sys
import threading
import time
from typing import NoReturn

from consistgame.cli.process import supervisor


class _Watchdog:
    def __init__(self) -> None:
        self.deadline = math.inf
        self.started = time.monotonic()
        self.sender: socket.socket | None = None
        self.parent: socket.socket | None = None

    def start(self) -> None:
        self.parent = supervisor.supervised()
        receiver, self.sender = supervisor.signal_line(*supervisor.STOPS)
        threading.Thread(target=self._watch, args=[receiver], daemon=True).start()

    def limit(self, seconds: float | None) -> None:
        """Counted from the start of the command. None lifts the limit."""
        self.deadline = self.started + seconds if seconds is not None and seconds > 0 else math.inf
        if self.sender is not None:
            self.sender.send(b"\0")
        if self.parent is not None:
            self.parent.sendall(supervisor.DEADLINE.pack(self.deadline))

    def _watch(self, receiver: socket.socket) -> None:
        heard = [receiver, *filter(None, [self.parent])]
        while left := supervisor.seconds_until(self.deadline):
            ready = select.select(heard, [], [], left)[0]
            if self.parent in ready:  # it never writes, so it has been killed
                leave(supervisor.INTERRUPTED)
            if ready and (number := receiver.recv(1)[0]) in supervisor.STOPS:
                leave(128 + number)
        leave(supervisor.OUT_OF_TIME)


watchdog = _Watchdog()


def leave(status: int) -> NoReturn:
    """Exit now, leaving no worker running and no half-written file."""
    with contextlib.suppress(Exception):
        if output := sys.modules.get("consistgame.data.output"):
            output.discard_drafts()
        if workers := sys.modules.get("multiprocessing"):
            for child in workers.active_children():
                child.terminate()
    if watchdog.parent is None:
        supervisor.conclude(status)
    os._exit(status)
