"""Imports point one way, those inside functions included."""

import ast
from collections import Counter
from pathlib import Path

import networkx
import pytest

import bnfta

ROOT = Path(bnfta.__file__).parent
BASE = {"errors", "arrays", "kernels", "graphs", "files", "tuning"}
LAYERS = [
    BASE,
    {"budget", "printing"},
    {"context", "fuzzy"},
    {"model"},
    {"distributions"},
    {"logic"},
    {"markov", "formats"},
    {"network", "examples"},
    {"inference", "simulation"},
    {"bounds", "ranking"},
    {"export", "results"},
    {"analysis"},
    {"reporting"},
    {"serving"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# The simulator checks the exact engines, so it shares no solving code with them.
FORBIDDEN = {"simulation": {"distributions", "logic", "markov", "network"}}
SOURCES = {".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def imported_parts(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if package == "bnfta":
                yield part if part in LEVEL else "__init__"


def wrong_imports(part, source):
    def allowed(other):
        lower = LEVEL[other] < LEVEL[part] or {part, other} <= BASE
        return other == part or (lower and other not in FORBIDDEN.get(part, ()))

    return sorted({other for other in imported_parts(source) if not allowed(other)})


def test_imports_point_one_way():
    found = {}
    for path in ROOT.rglob("*.py"):
        part = path.relative_to(ROOT).parts[0].removesuffix(".py")
        assert part in LEVEL, f"give {part} its place in LAYERS"
        if wrong := wrong_imports(part, path.read_text(encoding="utf-8")):
            found[str(path.relative_to(ROOT))] = wrong
    assert found == {}


@pytest.mark.parametrize(
    ("part", "source", "wrong"),
    [
        ("model", "def f():\n    from bnfta.network.plan import x", ["network"]),
        ("inference", "from bnfta import simulation, errors", ["simulation"]),
        ("simulation", "import bnfta.logic.graph", ["logic"]),
        ("reporting", "from bnfta import load", ["__init__"]),
    ],
)
def test_a_wrong_import_is_noticed(part, source, wrong):
    assert wrong_imports(part, source) == wrong


def nodes_of(kind):
    return [
        (name, n)
        for name, path in SOURCES.items()
        for n in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(n, kind)
    ]


def test_no_modules_import_one_another():
    imports = networkx.DiGraph((name, node.module) for name, node in nodes_of(ast.ImportFrom))
    assert list(networkx.simple_cycles(imports)) == []


def test_no_two_classes_share_a_name():
    assert [name for name, count in Counter(node.name for _, node in nodes_of(ast.ClassDef)).items() if count > 1] == []


# Every name by which code can tell that a model has event trees or time slices.
WORDS_FOR_A_KIND = {
    *("event_trees", "EventTree", "TreeGate", "TREE", "SEQUENCE", "OUTCOME", "START", "starts", "any_start"),
    *("weighted", "has_frequency", "any_frequency", "branches_of"),
    *("is_sliced", "sliced", "is_redrawn", "redrawn", "TwoSlices", "Followed"),
}
ENGINES = ("solving.", "simulated.")
PRINT_SEQUENCES = {"sequences", "service.answers", "service.measurements"}
PRINT_SLICES = {"history", "monitor"}
ABOUT_THE_MODEL_ITSELF = {"validation"}


def test_no_question_asks_which_kind_of_model_it_has():
    used = [(module, node.attr) for module, node in nodes_of(ast.Attribute)]
    used += [(module, node.name) for module, node in nodes_of(ast.alias)]
    asking = {module.partition("bnfta.analysis.")[2] for module, word in used if word in WORDS_FOR_A_KIND}
    questions = {module for module in asking if module and not module.startswith(ENGINES)}
    assert questions == PRINT_SEQUENCES | PRINT_SLICES | ABOUT_THE_MODEL_ITSELF
