"""What every question starts from: the data, its assembly, and the one consistent set."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from consistgame.analysis.arguments import options_of, settings_of
from consistgame.analysis.provenance import input_hash, run_record
from consistgame.analysis.results import Run
from consistgame.core.errors import InputError
from consistgame.data.dataset import Dataset
from consistgame.data.files import DataLike, load
from consistgame.games.finite import FiniteGame
from consistgame.program.assembly import Assembly, assemble
from consistgame.program.metric import MetricName
from consistgame.program.options import Options
from consistgame.sets.choice import open_set
from consistgame.sets.protocol import ConsistentSet
from consistgame.sets.values import Ledger
from consistgame.solvers.solution import Settings


class Heading(TypedDict):
    """The fields that every result about a set has."""

    status: Literal["ok", "empty"]
    metric: MetricName | None
    delta: float | None
    warnings: list[str]
    input_sha256: str
    run: Run
    observations: int
    actions: dict[str, list[str]] | None
    at: dict[str, float]
    at_means: list[str]
    shocks: int
    confidence: float
    assumptions: list[str]
    law: Literal["normal", "logistic"] | None
    correlation: list[float] | None
    jointly: bool
    seed: int | None
    units: Literal["sigma", "payoffs"] | None
    model_p_value: float | None


@dataclass(frozen=True, eq=False)
class Inquiry:
    data: Dataset
    options: Options
    assembly: Assembly
    set: ConsistentSet
    started: float

    @classmethod
    def open(
        cls, data: DataLike, shared: Mapping[str, Any], needs_size: str = "", certify: bool = False
    ) -> "Inquiry":
        """`needs_size` names the command, if it must be told how large the shocks are."""
        started = time.perf_counter()
        options_of(shared, None)
        settings = settings_of(shared, certify)
        settings.report("Reading", 0, 1)
        dataset = load(data)
        options = options_of(shared, dataset)
        if needs_size and not options.has_budget and options.shocks is None:
            raise InputError(
                f"{needs_size} needs a budget for the shocks, or their law",
                "On pure play, --shocks normal gives confidence intervals that narrow with the "
                "data. For a budget, give --sigma S, the shocks' standard deviation (`recover` "
                "shows the least that fits), or --delta D. To explore, --delta-ratio 1.1 takes a "
                "little more than the smallest budget: that gives a sensitivity range, which can "
                "miss the true game.",
            )
        return cls.of(dataset, options, settings, started)

    @classmethod
    def of(
        cls,
        data: Dataset,
        options: Options,
        settings: Settings,
        started: float,
        stored: Ledger | None = None,
    ) -> "Inquiry":
        """With `stored` proofs, nothing is solved: they are checked again."""
        try:
            assembly = assemble(data, options)
            chosen = open_set(assembly, options, settings, stored)
        except InputError as error:
            raise error.located(data.source.name) from None
        return cls(data, options, assembly, chosen, started)

    def heading(
        self, warnings: Sequence[str] = (), assumptions: Sequence[str] = (), empty: bool = False
    ) -> Heading:
        """The arguments are what the question itself adds."""
        standing, game = self.set.standing, self.assembly.game
        at = dict(game.payoffs.at) if isinstance(game, FiniteGame) else {}
        return Heading(
            status="empty" if empty or standing.empty else "ok",
            metric=standing.metric,
            delta=standing.delta,
            warnings=[*self.assembly.warnings, *standing.warnings, *warnings],
            input_sha256=input_hash(self.data),
            run=run_record(self.started, self.set.ledger()),
            observations=len(self.data),
            actions={p.name: p.actions for p in self.data.players if p.actions} or None,
            at=at,
            at_means=[name for name in at if name not in self.options.at],
            shocks=game.shock_count,
            confidence=standing.confidence,
            assumptions=[*standing.assumptions, *assumptions],
            law=self.options.shocks,
            correlation=list(standing.model_p_values) or None,
            jointly=self.options.jointly,
            seed=standing.seed,
            units=standing.units,
            model_p_value=max(standing.model_p_values.values(), default=None),
        )
