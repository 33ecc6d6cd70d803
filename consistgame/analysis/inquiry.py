"""What every question starts from: the data, the Program, its best fit and the budget."""

import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, TypedDict

import numpy as np
from pydantic import Field

from consistgame._version import __version__
from consistgame.analysis.results import Run
from consistgame.core.errors import InputError
from consistgame.data.dataset import Dataset
from consistgame.data.files import DataLike, ModelLike, fingerprint, load, load_model
from consistgame.data.model_checks import model_faults
from consistgame.data.schema import Model, Strict
from consistgame.games.cournot import CournotGame
from consistgame.games.finite import FiniteGame
from consistgame.games.game import Game
from consistgame.program.assembly import assemble
from consistgame.program.options import Options, checked
from consistgame.program.program import Program
from consistgame.sets.budget.sigma import budget_from_sigma
from consistgame.solvers.solution import Progress, Settings, SolverName
from consistgame.solvers.solved import Prover, Solved

MOST_NUMBERS = 10**6  # in the rows that say that every player is indifferent
USUAL_OUTPUT = 100  # outputs within this factor of 1 suit Cournot costs above degree 1


class Shared(TypedDict, total=False):
    """The keyword arguments that the analyses share. Each is the flag of the same name."""

    metric: Literal["d2", "dinf"]
    delta: float | None
    sigma: float | None
    delta_ratio: float | None
    confidence: float
    model: ModelLike | None
    assume: Sequence[str]
    at: Mapping[str, float]
    slack: float
    payoff_range: float | None
    nash: bool
    as_typed: bool
    mean_shock: float | None
    sparse: bool
    degree: int
    whole_line: bool
    solver: SolverName
    time_limit: float | None
    jobs: int
    scheduler: str | None
    progress: Progress | None


class _Running(Strict):
    solver: SolverName = "auto"
    time_limit: Annotated[float, Field(gt=0)] | None = None
    jobs: Annotated[int, Field(ge=1)] = 1
    scheduler: str | None = None


def listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def model_for(source: ModelLike, data: Dataset) -> Model:
    """A model that is known to suit the data. `none` is the empty one."""
    model = Model() if source == "none" else load_model(source)
    if faults := model_faults(model, data):
        raise InputError.of(faults).located(
            "" if isinstance(source, Mapping | Model) else str(source)
        )
    return model


def settings_of(shared: Mapping[str, Any], keep_proofs: bool = False) -> Settings:
    running = checked(_Running, {k: v for k, v in shared.items() if k in _Running.model_fields})
    deadline = None if running.time_limit is None else time.time() + running.time_limit
    if running.scheduler is not None:
        from consistgame.solvers.parallel import connect

        connect(running.scheduler).close()
    return Settings(
        running.solver,
        deadline,
        running.jobs,
        running.scheduler,
        keep_proofs,
        progress=shared.get("progress"),
    )


def options_of(shared: Mapping[str, Any], data: Dataset | None) -> Options:
    """Without data, the model is left out."""
    given = {k: v for k, v in shared.items() if k not in (*_Running.model_fields, "progress")}
    given["assume"] = listed(given.get("assume", ()))
    source = given.pop("model", None)
    if source is not None and data is not None:
        given["model"] = model_for(source, data)
    options = checked(Options, given)
    if sum(value is not None for value in (options.delta, options.sigma, options.delta_ratio)) > 1:
        raise InputError("there is more than one budget", "Give --delta, --sigma or --delta-ratio.")
    return options


def _unit_warnings(game: Game) -> list[str]:
    if not isinstance(game, CournotGame) or game.degree == 1:
        return []
    outputs = game.data.quantities[game.data.quantities > 0]
    usual = float(np.median(outputs)) if outputs.size else 1.0
    if 1 / USUAL_OUTPUT <= usual <= USUAL_OUTPUT:
        return []
    return [
        f"A typical output is {usual:.4g}, so a shock to a2 moves marginal cost {2 * usual:.4g} "
        "times as far as an equal shock to a1, yet the budget counts them alike. The answer "
        "depends on the unit of quantity. Choose one in which outputs are near 1, as with "
        f"`import --quantity-unit {10.0 ** np.round(np.log10(usual)):g}`."
    ]


class Inquiry:
    def __init__(self, data: Dataset, options: Options, prover: Prover, started: float) -> None:
        self.data, self.options, self.prover, self.started = data, options, prover, started
        try:
            self.assembly = assemble(data, options)
        except InputError as error:
            raise error.located(data.source.name) from None
        self.game, self.program = self.assembly.game, self.assembly.program
        self.warnings = [*data.source.warnings, *self.game.warnings, *_unit_warnings(self.game)]

    @classmethod
    def open(
        cls,
        data: DataLike,
        shared: Mapping[str, Any],
        needs_budget: str = "",
        certify: bool = False,
    ) -> "Inquiry":
        """`needs_budget` names the command, if it cannot do without one."""
        from consistgame.solvers.prover import EngineProver

        started = time.perf_counter()
        options_of(shared, None)
        settings = settings_of(shared, certify)
        settings.report("Reading", 0, 1)
        dataset = load(data)
        options = options_of(shared, dataset)
        if needs_budget and not options.has_budget:
            raise InputError(
                f"{needs_budget} needs a budget for the shocks",
                "Give --sigma S, their standard deviation (`recover` shows the least that fits), "
                "or --delta D. To explore, --delta-ratio 1.1 takes a little more than the smallest "
                "budget: that gives a sensitivity range, which can miss the true game.",
            )
        settings = replace(settings, bounds_follow=options.has_budget)
        return cls(dataset, options, EngineProver(settings), started)

    def finite(self, what: str) -> FiniteGame:
        if not isinstance(self.game, FiniteGame):
            remedy = "For Cournot data, work with cost coefficients such as F0.a1."
            raise InputError(f"{what} needs a finite game", remedy, file=self.data.source.name)
        return self.game

    def solve(self, program: Program) -> Solved:
        return Solved(program, self.prover)

    @cached_property
    def base(self) -> Solved:
        """The Program as assembled, with no property or game imposed."""
        answers = self.solve(self.program)
        if not answers.feasible:
            self.warnings.append(self._conflict(answers))
        return answers

    def _conflict(self, answers: Solved) -> str:
        sizes = [np.abs(y).sum(axis=1) for y in answers.fit.multipliers]
        blocks = np.sum(sizes[: len(self.program.blocks)], axis=0)
        involved = np.flatnonzero(blocks > 1e-6 * max(size.max(initial=0) for size in sizes))
        if not len(involved):
            return "The constraints contradict each other, whatever the data. Remove or loosen one."
        return (
            f"No shocks of any size explain {self.data.places(involved)} under this model and "
            "these constraints. Allow more shocks in the model, loosen a constraint, or add "
            "--slack."
        )

    @cached_property
    def budget(self) -> float | None:
        options = self.options
        if options.sigma is not None:
            shocks = self.game.shock_count
            return budget_from_sigma(options.metric, shocks, options.sigma, 1 - options.risk)
        if options.delta_ratio is None or self.base.min_delta is None:
            return options.delta
        if self.base.min_delta == 0:
            self.warnings.append(
                "The smallest budget is 0, so every multiple of it is 0 too. Use --delta or "
                "--sigma to allow for shocks."
            )
        return options.delta_ratio * self.base.min_delta

    def fits(self, answers: Solved) -> bool:
        """Whether some game meets that Program within the budget, or within any if none is set."""
        return answers.feasible and (self.budget is None or answers.admits(self.budget))

    @cached_property
    def trivial(self) -> bool:
        """Whether nothing sets the scale of payoffs, so that the best fit is total indifference."""
        return self.admits_indifference(self.base)

    def admits_indifference(self, answers: Solved) -> bool:
        """Whether that Program holds a game which fits any play, since no choice matters in it."""
        game = self.game
        if not isinstance(game, FiniteGame) or answers.min_delta != 0 or not game.names:
            return False
        data, payoffs = game.data, game.payoffs
        if data.payoffs is not None and not np.isnan(data.payoffs).all():
            return False
        known = any(term.parameter is None for term in game.model.terms or [])
        shifted = data.shifters is not None and data.shifters.any()
        if (known or shifted) and any(rows.rhs.any() for rows in game.blocks):
            return False
        theta, program = answers.theta, answers.program
        least = 1e-9 * np.abs(theta / program.units).max()
        if all((np.abs(r.unknowns.dot(theta[r.columns])) <= least).all() for r in game.blocks):
            return True
        # That fit is one of many, and restrictions may still leave room for an indifferent one.
        if payoffs.at or not payoffs.tabulable or data.table_entries * program.size > MOST_NUMBERS:
            return False
        entries = payoffs.entries("this game", "")
        incentives = entries - entries[payoffs.baselines()]
        return self.solve(program.restricted(incentives, equal=True)).feasible

    def assumptions(self) -> list[str]:
        options, stated = self.options, []
        level = f"{100 * (1 - options.risk):.6g}%"
        if options.sigma is not None:
            stated.append(
                f"The budget holds with probability {level} if the {self.game.shock_count:,} "
                "shocks are independent and normal, with mean 0 and standard deviation "
                f"{options.sigma:g}."
            )
        elif options.delta_ratio is not None:
            stated.append(
                f"The budget is {options.delta_ratio:g} times the smallest that fits, and carries "
                "no confidence level. True shocks are often far larger than the smallest, so this "
                "is a sensitivity analysis, and the set can miss the true game."
            )
        elif options.has_budget:
            stated.append(
                "The budget is your assumption about the shocks, and carries no confidence level."
            )
        if options.payoff_range is not None:
            stated.append(
                f"Sampling error in the counts is covered with probability {level} if rounds are "
                f"independent, no deviation changes a payoff by more than {options.payoff_range:g} "
                "(shifters and shocks included), and any payoffs are means over the same rounds."
            )
            if options.sigma is not None:
                stated.append(f"Both hold with probability {100 * options.confidence:.6g}%.")
        if options.mean_shock is not None:
            stated.append(
                "Each shock's mean over the observations is assumed to be within "
                f"{options.mean_shock:g} of 0."
            )
        if self.assembly.played is not None:
            stated.append("Profiles never played are assumed to pay less than all that are played.")
        return stated

    def provenance(self) -> dict[str, Any]:
        """The fields of every result."""
        engine = "+".join(getattr(self.prover, "engines", ()))
        return {
            "metric": self.options.metric,
            "warnings": self.warnings,
            "input_sha256": self.data.source.sha256 or fingerprint(self.data),
            "run": run_record(engine, self.started),
            "observations": len(self.data),
            "actions": {p.name: p.actions for p in self.data.players if p.actions} or None,
        }

    def common(self) -> dict[str, Any]:
        """The fields of every result about the set. Take them last: they hold the warnings."""
        at = dict(self.game.payoffs.at) if isinstance(self.game, FiniteGame) else {}
        return {
            "status": "ok" if self.fits(self.base) else "empty",
            "delta": self.budget,
            "min_delta": self.base.min_delta,
            "at": at,
            "at_means": [name for name in at if name not in self.options.at],
            "shocks": self.game.shock_count,
            "confidence": 1 - self.options.risk,
            "assumptions": self.assumptions(),
        } | self.provenance()


def run_record(engine: str, started: float) -> Run:
    versions = {"consistgame": __version__, "python": sys.version.split()[0]}
    for name in ("numpy", "scipy", "cvxpy", "clarabel", "ecos", "scs"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = str(version)
    if "highspy" in sys.modules:
        versions["highs"] = sys.modules["highspy"].Highs().version()
    seconds = round(time.perf_counter() - started, 3)
    return Run(engine=engine or "none", versions=versions, seconds=seconds)
