"""Small random problems of every family, and their comparison with the literal program."""

import json
from dataclasses import dataclass, field
from functools import partial

import numpy as np

import consistgame
from consistgame.data.json_writer import json_pieces
from consistgame.simulate.tables import draw_table_game
from tests.reference import Reference, ReferenceFailed

SHAPES = [(2, 2), (3, 2), (2, 4), (3, 3), (2, 2, 2), (1, 3), (3, 1, 2)]


def document_of(dataset):
    return json.loads("".join(json_pieces(dataset)))


@dataclass
class Problem:
    document: dict
    options: dict = field(default_factory=dict)  # those that the reference takes too
    tidy: dict | None = None  # the same problem for the reference, if it differs
    spelt: dict = field(default_factory=dict)  # the reference's unknowns as sums of ours
    output: float = 1.0  # a typical one, in Cournot data
    ratios: list = field(default_factory=lambda: [1.0001, 1.1, 2])  # budgets, over the smallest

    def text(self, weights):
        """A sum of the reference's unknowns, as we would be asked for it."""
        return " + ".join(
            f"{float(weight * factor)!r}*`{ours}`"
            for name, weight in weights.items()
            for ours, factor in self.spelt.get(name, {name: 1}).items()
        )


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def table_problem(rng, sigma=0.2):
    data, _, _ = draw_table_game(
        shape=pick(rng, SHAPES),
        observations=pick(rng, [1, 3, 8, 14, 22]),
        sigma=sigma,
        shifter_sigma=pick(rng, [0, 1, 1, 2]),
        payoffs=rng.random() < 0.7,
        seed=int(rng.integers(2**31)),
    )
    problem = Problem(document_of(data), {"slack": pick(rng, [0, 0, 0.03])})
    for observation in problem.document["observations"]:
        if "payoffs" in observation and rng.random() < 0.1:
            observation["payoffs"][0] = None
    if rng.random() < 0.3:
        problem.document["model"] = {"payoff_bounds": [-2, 2.5]}
    return problem


def entry_problem(rng):
    data = consistgame.simulate_entry(
        observations=pick(rng, [2, 10, 30]),
        sigma=pick(rng, [0.1, 0.5, 2]),
        shifter_sigma=pick(rng, [0, 5, 10]),
        selection=pick(rng, ["nash", "nash", "vertex", "mixture"]),
        shared_shock=rng.random() < 0.3,
        seed=int(rng.integers(2**31)),
    )
    return Problem(document_of(data))


def counts_problem(rng):
    """Play that is an equilibrium of nothing in particular, with many ties."""
    shape = pick(rng, SHAPES)
    observations = []
    for _ in range(pick(rng, [2, 6, 15])):
        counts = rng.integers(0, 4, shape)
        counts.flat[rng.integers(counts.size)] += 1
        observations.append(
            {"counts": counts.tolist(), "payoffs": rng.integers(0, 5, len(shape)).tolist()}
        )
    players = [{"name": f"P{p}", "actions": list("abcd"[:size])} for p, size in enumerate(shape)]
    return Problem(
        {"players": players, "observations": observations}, {"slack": pick(rng, [0, 0.1])}
    )


def succinct_problem(rng):
    names = [f"F{p}" for p in range(pick(rng, [2, 3, 4]))]
    actions = {name: list("abc"[: pick(rng, [2, 2, 3])]) for name in names}
    terms = []
    for name in names:
        rival = pick(rng, [other for other in names if other != name])
        count = {"playing": pick(rng, ["a", "b", ["a", "b"]]), "equals": int(rng.integers(1, 3))}
        terms += [
            {"parameter": f"fixed_{name}", "player": name, "when": {name: "b"}},
            {"parameter": "size", "player": name, "when": {name: actions[name][1:]}, "times": "x"},
            {"parameter": "rival", "player": name, "when": {name: "b", rival: "b"}},
            {
                "parameter": "crowd",
                "player": name,
                "when": {name: "a"},
                "count": count,
                "scale": -1,
            },
            {"player": name, "when": {name: "b"}, "times": f"cost_{name}", "scale": -1},
        ]
    if rng.random() < 0.15:
        terms += [
            {**term, "parameter": "twin"} for term in terms if term.get("parameter") == "size"
        ]
    own = [{"player": name, "when": {name: action}} for name in names for action in actions[name]]

    def component(pure):
        if pure:
            return {"profile": [pick(rng, actions[name]) for name in names]}
        weights = [
            rng.integers(0, 3, len(actions[name])) + np.eye(len(actions[name]))[0] for name in names
        ]
        return {"strategies": [(w / w.sum()).tolist() for w in weights]}

    forms, seen, observations = pick(rng, [1, 2, 3]), rng.random() < 0.4, []
    for _ in range(pick(rng, [5, 12, 20])):
        form = rng.integers(forms)
        play = component(form == 0)
        if form == 2:
            play = {"mixture": [{"weight": 0.25, **play}, {"weight": 0.75, **component(True)}]}
        covariates = {key: round(rng.normal(), 2) for key in ["x", *(f"cost_{n}" for n in names)]}
        payoffs = {"payoffs": rng.normal(size=len(names)).round(2).tolist()} if seen else {}
        observations.append({**play, "covariates": covariates, **payoffs})
    return Problem(
        {
            "players": [{"name": name, "actions": actions[name]} for name in names],
            "model": {"terms": terms, "shocks": pick(rng, ["terms", "entries", own, own])},
            "observations": observations,
        }
    )


def cournot_problem(rng):
    players = [
        {"name": f"F{p}", **({"capacity": 1.5} if rng.random() < 0.3 else {})} for p in range(2)
    ]
    demand = pick(
        rng, [{"polynomial": [8, -1]}, {"polynomial": [9, -0.5, -0.1]}, {"elasticity": -1.5}, {}]
    )
    observations = []
    for _ in range(pick(rng, [2, 5, 9])):
        quantities = [min(round(rng.uniform(0.3, 2), 2), p.get("capacity", 9)) for p in players]
        quantities[0] *= rng.random() > 0.15
        observation = {"quantities": quantities}
        observation |= {} if "polynomial" in demand else {"price": round(rng.uniform(4, 8), 2)}
        observations.append(observation | ({} if demand else {"price_slope": -0.7}))
    document = {"kind": "cournot", "players": players, "observations": observations}
    options = {"degree": pick(rng, [1, 2, 3, 4, 5]), "whole_line": rng.random() < 0.2}
    return Problem(document | ({"demand": demand} if demand else {}), options)


def degenerate_problem(rng):
    problem = table_problem(rng, sigma=pick(rng, [0, 0.2]))
    problem.document["observations"] += problem.document["observations"][:4]
    return problem


FAMILIES = [
    table_problem,
    entry_problem,
    counts_problem,
    succinct_problem,
    cournot_problem,
    degenerate_problem,
]


@dataclass
class Comparison:
    gap: float  # the worst disagreement, relative to the problem's scale; inf without a reference
    result: object
    detail: str
    fault: str = ""  # a disagreement that no certificate can settle


def compare(seed, certificate=None, solver="auto", families=FAMILIES, region=False):
    """Solve one random problem both ways. Returns the comparison and the dataset."""
    rng = np.random.default_rng(seed)
    problem = families[seed % len(families)](rng)
    options = problem.options | {"metric": pick(rng, ["d2", "d2", "dinf"])}
    if rng.random() < 0.08:
        options["mean_shock"] = pick(rng, [0.0, 0.05, 1e12] if problem.output == 1 else [1e12])
    literal = partial(Reference, problem.tidy or problem.document, output=problem.output, **options)
    plain = literal()
    names = plain.names
    first, second = (pick(rng, names) for _ in range(2))
    # In Cournot data, each coefficient is asked for by its effect on marginal cost.
    size = {
        name: problem.output ** (int(name[-1]) - 1) if problem.output != 1 else 1 for name in names
    }
    limit = [_summed((first, size[first]), (second, size[second]))] * (rng.random() < 0.25)
    sums = [{first: size[first]}, _summed((first, size[first]), (second, -2 * size[second]))]
    most = 0.5 if problem.output == 1 else 12
    ours = {
        "assume": [f"{problem.text(own)} <= {most}" for own in limit],
        "solver": solver,
        **options,
    }
    least = consistgame.recover(problem.document, **ours).min_delta
    delta = least * pick(rng, problem.ratios) if least else pick(rng, [0, 0.3])
    targets = [problem.text(own) for own in sums]
    result = consistgame.diameter(
        problem.document, delta=delta, target=targets, certificate=certificate, **ours
    )
    power = 0.5 if options["metric"] == "d2" else 1

    def reference_for(budget):
        cheapest = min(1, problem.output ** (1 - options.get("degree", 1)))
        reference = (
            plain if problem.output == 1 else literal(shock=(budget or 0) ** power or cheapest)
        )
        reference.constraints += [reference.sum(own) <= most for own in limit]
        return reference

    try:
        reference = reference_for(least)
        theirs = reference.min_delta()
        pairs = [tuple(d and d**power / reference.shock for d in (least, theirs))]
        if None in (least, theirs):
            return Comparison(_gap(pairs), result, f"ours and theirs: {pairs}"), problem.document
        ranges = reference.ranges()
        fault = "" if reference.semidefinite else _unique_fault(result.unique, ranges, rng, size)
        if "inf apart" in fault and _costs_have_no_ray(problem.document):
            raise ReferenceFailed
        if not (at_least := delta == least):
            ranges = (reference if reference is plain else reference_for(delta)).ranges(delta)
        for text, own in zip(targets, sums, strict=True):
            pairs += zip(result.bounds[text], ranges(own), strict=True)
        if region and not at_least and first != second and None not in np.ravel(pairs):
            drawn = consistgame.region(problem.document, *targets, delta=delta, **ours)
            fault = fault or _region_fault(drawn, ranges, sums, rng)
    except ReferenceFailed:
        return Comparison(np.inf, result, "the literal program failed"), problem.document
    # At the smallest budget the reference has only half its digits.
    gap = _gap(pairs) / (100 if at_least else 1)
    return Comparison(gap, result, f"ours and theirs: {pairs}", fault), problem.document


def _costs_have_no_ray(document):
    """Up to degree 3, a ray's marginal cost is 0 at each interior output, and never falls. At two
    such outputs it is 0 throughout. At large outputs the literal program can claim one anyway."""
    if document.get("kind") != "cournot":
        return False
    outputs = np.array([own["quantities"] for own in document["observations"]]).T
    return all(
        len(set(own[(own > 1e-9 * own.max()) & (own < 0.999 * firm.get("capacity", np.inf))])) > 1
        for own, firm in zip(outputs, document["players"], strict=True)
    )


def _summed(*terms):
    return {name: sum(w for other, w in terms if other == name) for name, _ in terms}


def _gap(pairs):
    scale = max([1.0, *(abs(value) for pair in pairs for value in pair if value is not None)])
    return max(
        (0 if a is b else np.inf) if None in (a, b) else abs(a - b) / scale for a, b in pairs
    )


def _unique_fault(unique, ranges, rng, size):
    """The best fits' width in a random direction, unless it is too near the threshold to judge."""
    if unique is None:
        return ""
    low, high = ranges({name: rng.normal() * size[name] for name in size})
    width = np.inf if None in (low, high) else high - low
    wrong = width > 1e-2 * max(1, abs(low or 0)) if unique else width < 1e-7
    return f"unique is {unique}, and the best fits are {width:.1e} apart" if wrong else ""


def _region_fault(drawn, ranges, axes, rng):
    """The polygon is as wide as the set, in a random direction and across its own thinnest."""
    corners = np.array(drawn.polygon)
    angle, thinnest = rng.uniform(0, np.pi), np.linalg.svd(corners - corners.mean(axis=0))[2][-1]
    for direction in (np.array([np.cos(angle), np.sin(angle)]), thinnest):
        low, high = ranges(
            _summed(
                *(
                    (n, d * w)
                    for d, own in zip(direction, axes, strict=True)
                    for n, w in own.items()
                )
            )
        )
        along = corners @ direction
        if None in (low, high):
            raise ReferenceFailed
        allowed = 5 * drawn.accuracy * (high - low) + 1e-5 * max(1, np.abs(corners).max())
        if max(abs(along.min() - low), abs(along.max() - high)) > allowed:
            return f"the region spans {along.min(), along.max()}, and the set {low, high}"
    return ""
