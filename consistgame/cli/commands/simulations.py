"""The commands that write a dataset with known truth, or rerun the paper's experiments."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal

import consistgame
from consistgame.cli.options import option, takes
from consistgame.cli.process.watchdog import watchdog
from consistgame.cli.running import progress_bar
from consistgame.core.errors import InputError, counted, quote

_design = partial(option, panel="Design")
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
    sigma: Annotated[float, _design("The size of the unseen shocks.", value="S")] = 0.5,
    shifter_sigma: Annotated[
        float, _design("The size of the shifters; at 0, payoffs are seen.", value="S")
    ] = 0.0,
    gamma: Annotated[
        str, _design("The payoff of entering alone: one number, or A,B.", value="X")
    ] = "5",
    theta: Annotated[
        str, _design("The payoff when both enter: one number, or A,B.", value="X")
    ] = "-10",
    selection: Annotated[
        Literal["nash", "vertex", "mixture"],
        _design(
            "Draw a nash equilibrium, a correlated vertex, or a mixture of those.", value="RULE"
        ),
    ] = "nash",
    shared_shock: Annotated[
        bool, _design("One shock on both entry payoffs.", "--shared-shock")
    ] = False,
    seed: Seed = 0,
    output: Output = None,
    study: Study = None,
    **shared: Any,
) -> None:
    """Simulate the paper's two-firm entry game, with known truth."""
    design = {
        "observations": observations,
        "sigma": sigma,
        "shifter_sigma": shifter_sigma,
        "gamma": _numbers(gamma, "--gamma"),
        "theta": _numbers(theta, "--theta"),
        "selection": selection,
        "shared_shock": shared_shock,
    }
    _deliver("entry", consistgame.simulate_entry, design, seed, output, study, shared)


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
        defaults = simulate.__kwdefaults__ or {}
        changed = [
            key for key, value in design.items() if defaults[key] not in (value, (value, value))
        ]
        if changed or output is not None:
            flag = "--" + changed[0].replace("_", "-") if changed else "-o"
            raise InputError(
                f"--study follows the paper's design, so {flag} has no effect", "Leave it out."
            )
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
