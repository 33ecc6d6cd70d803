"""A progress bar on a terminal's stderr, which appears only once the work has taken a while."""

import threading
from typing import Any, Self

from consistgame.report.console.terminal import console

PATIENCE_SECONDS = 0.5


class Bar:
    def __init__(self) -> None:
        self.state: tuple[str, int, int] = ("Working", 0, 1)
        self.finished = threading.Event()
        self.thread = threading.Thread(target=self._draw, daemon=True)

    def __call__(self, stage: str, done: int, total: int) -> None:
        self.state = stage, done, total

    def _draw(self) -> None:
        if self.finished.wait(PATIENCE_SECONDS):
            return
        from rich import progress

        columns = [
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
        ]
        quiet: dict[str, Any] = {
            "auto_refresh": False,
            "redirect_stdout": False,
            "redirect_stderr": False,
        }
        with progress.Progress(
            *columns, console=console(stderr=True), transient=True, **quiet
        ) as bar:
            task = bar.add_task("")
            while not self.finished.wait(0.1):
                stage, done, total = self.state
                bar.update(task, description=stage, completed=done, total=total, refresh=True)
                bar.tasks[0].finished_time = None

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.finished.set()
        self.thread.join()
