"""The commands that write a dataset with known truth, or rerun the paper's experiments."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import consistgame
from consistgame.cli.options import option, takes
from consistgame.cli.process.watchdog import watchdog
from consistgame.cli.running import progress_bar
from consistgame.core.errors import InputError, counted, quote

_design = partial(option, panel="Design")
_markets = partial(option, panel="The design with covariates")
_paper = partial(option, panel="The paper's design, without covariates")
Output = Annotated[
    Path | None,
    option(
        "The dataset, as .json or .npz. Default: print JSON.",
        "-o",
        "--output",
        value="FILE",
        panel="Output",
    ),
]
Study = Annotated[
    Path | None,
    option("Rerun the paper's experiments into this folder instead.", value="DIR", panel="Output"),
]
Seed = Annotated[int, _design("The same seed gives the same data.", value="N")]
_RUNNING = ("jobs", "scheduler", "time_limit", "quiet")


@takes(*_RUNNING)
def simulate_entry(
    observations: Annotated[int, _design("The number of markets.", value="L")] = 500,
    sigma: Annotated[
        float | None,
        _design("The size of the unseen shocks. Default: 0.5, or 1 with --covariates.", value="S"),
    ] = None,
    selection: Annotated[
        str | None,
        _design(
            "Draw a nash equilibrium (the default), a correlated vertex, or a mixture of those. "
            "With --covariates, choose among firms at random (the default), in order, or by "
            "their shocks.",
            value="RULE",
        ),
    ] = None,
    seed: Seed = 0,
    covariates: Annotated[
        bool, _markets("Markets differ in size and costs, and only entry is seen.", "--covariates")
    ] = False,
    firms: Annotated[int | None, _markets("The number of firms. Default: 2.", value="N")] = None,
    rival: Annotated[
        float | None, _markets("What one rival's entry does to profit. Default: -1.", value="X")
    ] = None,
    shocks: Annotated[
        str | None, _markets("normal (the default) or logistic.", value="LAW")
    ] = None,
    correlation: Annotated[
        float | None, _markets("That of the firms' shocks in a market. Default: 0.", value="R")
    ] = None,
    cluster_size: Annotated[
        int | None, _markets("Make clusters of this many similar markets.", value="N")
    ] = None,
    fix: Annotated[
        str | None,
        _markets("size or cost: a known coefficient, which gives budgets a scale.", value="NAME"),
    ] = None,
    shifter_sigma: Annotated[
        float | None,
        _paper("The size of the shifters. At 0, the default, payoffs are seen.", value="S"),
    ] = None,
    gamma: Annotated[
        str | None,
        _paper("The payoff of entering alone: one number, or A,B. Default: 5.", value="X"),
    ] = None,
    theta: Annotated[
        str | None,
        _paper("The payoff when both enter: one number, or A,B. Default: -10.", value="X"),
    ] = None,
    shared_shock: Annotated[
        bool, _paper("One shock on both entry payoffs.", "--shared-shock")
    ] = False,
    output: Output = None,
    study: Study = None,
    **shared: Any,
) -> None:
    """Simulate firms' entry into markets, with known truth."""
    from consistgame.simulate.entry import paper_entry

    design = {
        "observations": observations,
        "sigma": sigma,
        "shifter_sigma": shifter_sigma,
        "gamma": None if gamma is None else _numbers(gamma, "--gamma"),
        "theta": None if theta is None else _numbers(theta, "--theta"),
        "selection": selection,
        "shared_shock": shared_shock,
        "covariates": covariates or None,
        "firms": firms,
        "rival": rival,
        "shocks": shocks,
        "correlation": correlation,
        "cluster_size": cluster_size,
        "fix": fix,
    }
    given = {key: value for key, value in design.items() if value is not None}
    if study is not None:
        _require_defaults(given, paper_entry, output)
    _deliver("entry", consistgame.simulate_entry, given, seed, output, study, shared)


@takes(*_RUNNING)
def simulate_cournot(
    players: Annotated[int, _design("The number of firms.", value="N")] = 10,
    observations: Annotated[int, _design("The number of markets.", value="L")] = 50,
    sigma: Annotated[float, _design("The size of the shocks to costs.", value="S")] = 0.001,
    demand: Annotated[
        str, _design("Price as a polynomial in total output.", value="C0,C1,...")
    ] = "1,-0.05",
    elasticity: Annotated[
        float | None, _design("Demand of constant elasticity instead.", value="E")
    ] = None,
    degree: Annotated[int, _design("The degree of costs.", value="N")] = 1,
    capacity: Annotated[
        str | None, _design("One capacity, or one a firm with commas.", value="Q")
    ] = None,
    seed: Seed = 0,
    output: Output = None,
    study: Study = None,
    **shared: Any,
) -> None:
    """Simulate the paper's Cournot markets, with known truth."""
    design = {
        "players": players,
        "observations": observations,
        "sigma": sigma,
        "demand": _numbers(demand, "--demand", single=False),
        "elasticity": elasticity,
        "degree": degree,
        "capacity": None if capacity is None else _numbers(capacity, "--capacity"),
    }
    if study is not None:
        _require_defaults(design, consistgame.simulate_cournot, output)
    _deliver("cournot", consistgame.simulate_cournot, design, seed, output, study, shared)


def _numbers(text: str, flag: str, single: bool = True) -> Any:
    from consistgame.data.numbers import number

    try:
        values = tuple(number(piece) for piece in text.split(","))
    except ValueError:
        raise InputError(
            f"{flag} cannot be {quote(text)}", "Give numbers, with commas between."
        ) from None
    return values[0] if single and len(values) == 1 else values


def _require_defaults(
    design: dict[str, Any], simulate: Callable[..., Any], output: Path | None
) -> None:
    defaults = simulate.__kwdefaults__ or {}
    changed = [
        key for key, value in design.items() if defaults.get(key) not in (value, (value, value))
    ]
    if changed or output is not None:
        flag = "--" + changed[0].replace("_", "-") if changed else "-o"
        raise InputError(
            f"--study follows the paper's design, so {flag} has no effect", "Leave it out."
        )


def _deliver(
    name: str,
    simulate: Callable[..., Any],
    design: dict[str, Any],
    seed: int,
    output: Path | None,
    study: Path | None,
    shared: dict[str, Any],
) -> None:
    from consistgame.data.files import check_dataset_output, save
    from consistgame.data.json_writer import json_pieces
    from consistgame.report.console.terminal import emit, say

    quiet = shared.pop("quiet")
    watchdog.limit(shared["time_limit"])
    if study is not None:
        with progress_bar(quiet) as progress:
            run_study = import_module(f"consistgame.studies.{name}").run_study
            report = run_study(study, seed=seed, progress=progress, **shared)
        if not quiet:
            report.show()
    elif output is None or str(output) == "-":
        emit("".join(json_pieces(simulate(seed=seed, **design))))
    else:
        check_dataset_output(output)
        data = simulate(seed=seed, **design)
        save(data, output)
        if not quiet:
            say(f"Wrote {counted(len(data), 'market')} to {output}.")
