"""What the studies share: their folder, their workers and their report."""

import json
import textwrap
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from consistgame.analysis.arguments import settings_of
from consistgame.analysis.provenance import run_record
from consistgame.core.errors import InputError
from consistgame.data.output import check_writable, write_text
from consistgame.report.console import terminal as console
from consistgame.report.plots.style import save
from consistgame.simulate.arguments import whole_number
from consistgame.solvers.parallel import spread
from consistgame.solvers.solution import Progress, Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = (
    'Ziani, Chandrasekaran and Ligett (2017), "Efficiently characterizing games consistent with '
    'perturbed equilibrium observations"'
)
RESULTS, COMPARISON = "results.json", "comparison.md"


class Running(TypedDict, total=False):
    """How a study is run. Its results depend on none of these."""

    progress: Progress | None
    jobs: int
    scheduler: str | None
    time_limit: float | None


@dataclass(frozen=True)
class Comparison:
    """One experiment's table. Its first `labels` columns are text."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str]
    labels: int = 1

    def markdown(self) -> str:
        rule = ["---" if k < self.labels else "---:" for k in range(len(self.headers))]
        lines = [f"| {' | '.join(row)} |" for row in (self.headers, rule, *self.rows)]
        notes = [textwrap.fill(note, 100, break_on_hyphens=False) for note in self.notes]
        return "\n\n".join([f"## {self.title}", "\n".join(lines), *notes])


@dataclass(frozen=True)
class Report:
    folder: Path
    files: Sequence[str]
    comparisons: Sequence[Comparison]
    results: Mapping[str, Any]  # as in results.json

    def show(self) -> None:
        for part in self.comparisons:
            console.table(part.headers, part.rows, part.labels, part.title)
            for place, note in enumerate(part.notes):
                if place:
                    console.say()
                console.say(note)
        console.say()
        console.say(f"Wrote {', '.join(self.files)} to {self.folder}.")


class Study:
    """One run. Making it checks the options and the folder, before any work is done."""

    def __init__(self, folder: Path, pictures: Iterable[str], seed: int, running: Running) -> None:
        self.folder, self.files = Path(folder), [*pictures, RESULTS, COMPARISON]
        self.seed, self.started = whole_number("--seed", seed, 0), time.perf_counter()
        self.settings = settings_of(running)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"cannot be made a folder ({error.strerror or error})"
            remedy = "Give --study a folder, new or old, in a place that is writable."
            raise InputError(cause, remedy, file=str(folder)) from None
        for name in self.files:
            check_writable(self.folder / name)

    def each(
        self,
        work: Callable[[Settings, Any], Any],
        cases: Iterable[Any],
        stage: str,
        timed: bool = False,
    ) -> list[Any]:
        """work(clock, case) for each case, in order. The clock holds the study's deadline.

        Timed cases run one at a time in this process, so that they do not slow each other.
        """
        alone = replace(self.settings, jobs=1, scheduler=None)
        clock = replace(alone, progress=None)
        tasks = [(clock, case) for case in cases]
        return spread(work, tasks, alone if timed else self.settings, stage)

    def finish(
        self,
        title: str,
        results: Mapping[str, Any],
        comparisons: Sequence[Comparison],
        pictures: Mapping[str, Callable[[], "Figure"]],
        timings: Mapping[str, Any] | None = None,
    ) -> Report:
        """Write the files. Only `run`, which holds any timings, differs between runs."""
        for done, (name, draw) in enumerate(pictures.items()):
            self.settings.report("Drawing", done, len(pictures))
            save(draw, self.folder / name, "png")
        run = run_record(self.started).model_dump(exclude={"engine", "fallbacks"}) | dict(
            timings or {}
        )
        record = {"format_version": 1, "seed": self.seed, **results, "run": run}
        text = json.dumps(record, indent=2, allow_nan=False)
        write_text(self.folder / RESULTS, text + "\n")
        opening = textwrap.fill(f"Seed {self.seed}. The paper is {PAPER}.", 100)
        parts = [f"# {title}", opening, *(part.markdown() for part in comparisons)]
        parts += ["## Figures", *(f"![{Path(name).stem}]({name})" for name in pictures)]
        write_text(self.folder / COMPARISON, "\n\n".join(parts) + "\n")
        return Report(self.folder, self.files, comparisons, json.loads(text))
