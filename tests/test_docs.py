"""The manual says what the product does: examples run, the reference is whole, links resolve."""

import inspect
import re

import pytest

import consistgame
from consistgame.analysis.keywords import Shared
from consistgame.analysis.schemas import result_model
from consistgame.cli.main import COMMANDS
from consistgame.cli.process.supervisor import INTERRUPTED
from consistgame.core.limits import LIMITS
from consistgame.data.array_format import ARRAY_NAMES
from consistgame.games import cournot
from consistgame.program.properties import PROPERTIES
from consistgame.solvers import tolerances
from consistgame.solvers.smooth import tolerances as smooth_tolerances
from tests import manual
from tests.manual import FENCE, PAGES, ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
WITH_RESULTS = [
    name for name in COMMANDS if name not in ("convert", "schema", "table") and "sim" not in name
]


def read(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def section(name, heading):
    return re.search(rf"^## {heading}\n(.*?)(?=^## |\Z)", read(name), re.M | re.S)[1]


def spans(text):
    """What stands in backticks, outside fenced blocks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", FENCE.sub("", text))]


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def flags_of(command):
    return flags_in(" ".join(flag for p in manual.parser_of(command).params for flag in p.opts))


def keys_of(schema):
    """The keys of a JSON Schema's objects, at any depth."""
    objects = [schema, *schema.get("$defs", {}).values()]
    return {key for one in objects for key in one.get("properties", {})}


@each_page
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    stale = [
        f"{example.source}\nshows:\n{example.shown}prints:\n{example.real}"
        for example in manual.examples(page.read_text("utf-8"), tmp_path)
        if not manual.matches(example.shown.splitlines(), example.real.splitlines())
    ]
    assert not stale, "\n".join([*stale, "To refresh: python -m tests.manual"])


@each_page
def test_the_commands_and_files_named_in_prose_exist(page):
    known = {"--help", "--version"}.union(*map(flags_of, COMMANDS))
    for span in spans(page.read_text("utf-8")):
        first, *rest = span.split()
        if first in ("make", "pip", "python") and rest:
            assert manual.check_only(manual.words_of(span)), span
        elif first == "consistgame" and rest and rest[0] != "--version":
            assert flags_in(span) <= flags_of(rest[0]) | {"--help"}, span
        elif first in COMMANDS and rest:
            assert flags_in(span) <= flags_of(first), span
        elif first.startswith("--") and page.name != "benchmarks.md":  # its scripts have their own
            assert flags_in(span) <= known, span
        elif re.fullmatch(r"[\w/]+(\.py|/)", span) and not span.startswith("build/"):
            assert any((home / span).exists() for home in (ROOT, ROOT / "consistgame")), span


@pytest.mark.parametrize("page", [*PAGES, ROOT / "sample_data/README.md"], ids=lambda p: p.name)
def test_the_links_resolve(page):
    for link in re.findall(r"(?:\]\(|src=\")(?!https?:)([^)\"]+)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[.*\]\(docs/(.*?)\)", prose(PAGES[0]), re.M))
    assert listed == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_reference(command):
    own = read("import.md") if command == "import" else section("commands.md", command)
    shared = section("commands.md", "Shared options").partition("Where a command below")[0]
    assert flags_of(command) <= flags_in(own) | flags_in(shared)


def test_every_property_is_in_the_reference():
    assert set(PROPERTIES) <= set(spans(section("commands.md", "test-property")))


def test_the_example_expressions_parse():
    examples = re.findall(r"^\| `(.*?)` \|", section("models.md", "Expressions"), re.M)
    target, *constraints = examples
    result = consistgame.diameter(
        ROOT / "sample_data/entry.json", sigma=0.5, target=[target], assume=constraints
    )
    assert list(result.bounds) == [target] and len(constraints) == 3


@pytest.mark.parametrize("command", WITH_RESULTS)
def test_every_result_key_is_in_the_reference(command):
    text = section("results.md", "Every result") + section("results.md", command)
    assert keys_of(result_model(command).model_json_schema()) <= set(spans(text))


def test_every_result_key_in_the_reference_exists():
    for heading in ("Every result", *WITH_RESULTS):
        model = result_model(heading) if heading in COMMANDS else None
        real = keys_of(model.model_json_schema() if model else consistgame.schema("result"))
        cells = re.findall(r"^\| (`.*?) \|", section("results.md", heading), re.M)
        assert set(spans(" ".join(cells))) <= real, heading


def test_every_exit_code_is_in_the_reference():
    errors = (consistgame.InputError, consistgame.NoAnswerError, consistgame.ConsistGameError)
    codes = re.findall(r"^\| (\d+) \|", section("results.md", "Exit codes"), re.M)
    assert list(map(int, codes)) == [0, 1, *(error.exit_code for error in errors), INTERRUPTED]


def test_every_key_of_the_input_formats_is_in_the_reference():
    keys = set(ARRAY_NAMES).union(
        *(keys_of(consistgame.schema(kind)) for kind in ("dataset", "model", "scenario"))
    )
    assert keys <= set(spans(read("formats.md") + read("models.md")))


def test_every_limit_is_in_the_reference_with_its_default():
    rows = re.findall(r"^\| `CONSISTGAME_MAX_(\w+)` \| ([\d,]+) \|", read("limits.md"), re.M)
    assert dict(rows) == {name: f"{limit.default:,}" for name, limit in LIMITS.items()}


def test_the_stated_tolerances_are_those_in_force():
    rows = re.findall(r"^\| `(\w+)` \| (\S+) \|", section("method.md", "Tolerances"), re.M)
    real = {name: value for name, value in vars(tolerances).items() if name.isupper()}
    assert {name: float(value) for name, value in rows} == real
    rows = re.findall(r"^\| `(\w+)` \| (\S+) \|", section("confidence.md", "The check"), re.M)
    real = {name: value for name, value in vars(smooth_tolerances).items() if name.isupper()}
    assert {name: float(value) for name, value in rows} == real
    stated = re.findall(r"(?:over|within) (1e\d+) times", " ".join(read("limits.md").split()))
    assert list(map(float, stated)) == [cournot.MOST_GROWTH, cournot.TERM_LIMIT]


@pytest.mark.parametrize("name", consistgame.__all__)
def test_every_public_name_is_in_the_reference_with_its_arguments(name):
    entry, value = name, getattr(consistgame, name)
    if inspect.isfunction(value) and name != "import_table":  # its keywords are import's flags
        own = list(inspect.signature(value).parameters)
        if "scheduler" in own:
            own = [*(key for key in own if key not in Shared.__annotations__), "..."]
        entry += f"({', '.join(own)})"
    assert entry in spans(read("python.md"))


@pytest.mark.parametrize(
    ("shown", "fresh"),
    [
        ("a 1.234|b 7", True),
        ("a   1.235|b 7", True),
        ("...|b 7", True),
        ("a 1.236|b 7", False),
        ("a -1.234|b 7", False),
        ("a 1.234|b 8", False),
        ("a 1.234", False),
        ("b 7|...", False),
    ],
)
def test_only_spacing_and_a_last_decimal_may_differ(shown, fresh):
    real = ["a 1.234", "b 7"]
    assert manual.matches(shown.split("|"), real) == fresh
    assert manual.matches(manual.refreshed(shown.split("|"), real), real)


@pytest.mark.parametrize(
    "block",
    [
        "sh\nconsistgame recover absent.json",
        "sh\nmake absent",
        "sh\nunknown-program",
        "console\n$ consistgame diameter sample_data/entry.json --delta 0",
        "console\n$ consistgame recover sample_data/entry.json\n$ echo $?\n1",
        'json model.json\n{"terms": 3}',
        "yaml\nunchecked: true",
    ],
)
def test_a_broken_example_is_caught(block, tmp_path):
    with pytest.raises(AssertionError):
        manual.examples(f"```{block}\n```\n", tmp_path)


def test_the_makefile_example_is_still_run_without_make(monkeypatch, tmp_path):
    monkeypatch.setattr(manual.shutil, "which", lambda name: None)
    text = read("pipelines.md").partition("## In CI")[0]
    with pytest.raises(AssertionError, match="exited"):
        manual.examples(text.replace("--fail-above 10", "--fail-above 1"), tmp_path)
    assert manual.examples(text, tmp_path) == []
