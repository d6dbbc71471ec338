import ast
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest

import phasepath

PACKAGE = Path(phasepath.__file__).parent
LAYERS = [
    {
        "arrays",
        "capacity",
        "compiling",
        "errors",
        "notes",
        "plurals",
        "processes",
        "version",
        "installation",
        "files",
    },
    {"configs"},
    {"networks"},
    {"signals"},
    {"bridge"},
    {"controllers", "routing"},
    {"analysis"},
    {"workers"},
    {"experiments"},
    {"optimization", "envs"},
    {"cli", "plugin_catalog", "reports", "solvers", "__init__", "__main__"},
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}
PLUGINS = {"controllers", "routing"}
TYPING = r"(typing\.)?TYPE_CHECKING"
# A plugin itself, and another instance of its class in `decide_all`.
ITSELF = {"self", "super()", "peer", "controllers[0]"}
# Beyond the public names, a built-in plugin takes only these from the bridge: the types of what
# any router is handed, a hash, and the contracts that leave the work to SUMO.
FROM_THE_BRIDGE = {
    *("Driver", "Parking", "Positions", "PreRun", "Traversal"),
    *("draw", "SumoController", "SumoRouter"),
}


class Import(NamedTuple):
    file: str
    home: str
    """The package of the importing file."""
    module: list[str]
    name: str

    @property
    def package(self):
        """Which of phasepath's it comes from. A name of the top level counts where it lives."""
        if self.module == ["phasepath"]:
            return phasepath._HOMES.get(self.name, "errors").partition(".")[0]
        return self.module[1] if self.module[0] == "phasepath" else None


@cache
def nodes():
    found = []
    for path in PACKAGE.rglob("*.py"):
        file = path.relative_to(PACKAGE)
        home = file.parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text("utf-8"))
        found += [(file.as_posix(), home, node) for node in ast.walk(tree)]
    return found


def imports():
    for file, home, node in nodes():
        if isinstance(node, ast.Import):
            yield from (Import(file, home, alias.name.split("."), "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (Import(file, home, node.module.split("."), a.name) for a in node.names)


def is_algorithm(file):
    """Whether a file holds built-in algorithms, and not their contract or their host."""
    folder, _, name = file.rpartition("/")
    return folder == "optimization/algorithms" and name not in ("contract.py", "hosting.py")


def test_imports_point_one_way():
    upward = {(i.file, i.name) for i in imports() if LAYER.get(i.package, 0) > LAYER[i.home]}
    # This controller's plan is the result of a timing search, which it starts as a user would.
    assert upward <= {("controllers/evolved.py", "cached_sheet")}


def test_only_the_bridge_talks_to_sumo_and_analysis_never_does():
    assert {i.home for i in imports() if i.module[0] in ("libsumo", "traci")} == {"bridge"}
    assert "bridge" not in {i.package for i in imports() if i.home == "analysis"}


def test_the_kinds_of_plugin_do_not_import_each_other():
    assert [i for i in imports() if i.home in PLUGINS and i.package in PLUGINS - {i.home}] == []


def test_built_in_plugins_see_no_more_of_a_run_than_a_users_do():
    direct = [i for i in imports() if i.home in PLUGINS and i.module[1:2] == ["bridge"]]
    assert {i.name for i in direct} - FROM_THE_BRIDGE == set()
    private = [
        f"{file}: {ast.unparse(node)}"
        for file, home, node in nodes()
        if home in PLUGINS or is_algorithm(file)
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if ast.unparse(node.value) not in ITSELF and not node.attr.endswith("_replace")
    ]
    assert private == []


def test_the_built_in_algorithms_know_genes_and_costs_and_no_traffic():
    own = [i for i in imports() if is_algorithm(i.file) and i.package]
    assert {i.file for i in own} >= {"optimization/algorithms/genetic.py"}
    beyond = {i.name for i in own if i.package not in ("arrays", "configs", "errors")}
    assert beyond == {"Algorithm", "Space"}


def run_time_imports(node):
    """The imports below a node, those in functions too, but not those for typing alone."""
    is_typing = isinstance(node, ast.If) and re.fullmatch(TYPING, ast.unparse(node.test))
    for child in node.orelse if is_typing else ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child
        yield from run_time_imports(child)


def import_circles(package, homes):
    """Each set of files that import each other. `homes` says where the top level's names live."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    graph = nx.DiGraph()
    for file, path in files.items():
        for node in run_time_imports(ast.parse(path.read_text("utf-8"))):
            for alias in node.names:
                module = alias.name
                if isinstance(node, ast.ImportFrom):
                    start = file.split(".")[: -node.level] if node.level else []
                    module = ".".join(filter(None, [*start, node.module]))
                    if module == package.name and alias.name in homes:
                        module += f".{homes[alias.name]}"
                    elif {f"{module}.{alias.name}{end}" for end in ("", ".__init__")} & set(files):
                        module += f".{alias.name}"
                graph.add_edge(file, module if module in files else f"{module}.__init__")
    return sorted(sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1)


def test_no_files_import_each_other():
    assert import_circles(PACKAGE, phasepath._HOMES) == []


@pytest.mark.parametrize(
    ("back", "is_circle"),
    [
        ("from toy.first import First", True),
        ("import toy.first", True),
        ("from toy import first", True),
        ("from toy import First", True),
        ("from ..first import First", True),
        ("def later():\n    from toy.first import First", True),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    import toy.first", True),
        ("if TYPE_CHECKING:\n    from toy.first import First", False),
        ("import json", False),
    ],
)
def test_a_circle_is_found_wherever_its_import_stands(back, is_circle, tmp_path):
    toy = tmp_path / "toy"
    (toy / "inner").mkdir(parents=True)
    (toy / "first.py").write_text("from toy import inner")
    (toy / "inner" / "__init__.py").write_text("from toy.inner.last import Last")
    (toy / "inner" / "last.py").write_text(back)
    circle = ["toy.first", "toy.inner.__init__", "toy.inner.last"]
    assert import_circles(toy, {"First": "first"}) == ([circle] if is_circle else [])


def test_no_class_name_recurs():
    files = defaultdict(list)
    for file, _, node in nodes():
        if isinstance(node, ast.ClassDef):
            files[node.name].append(file)
    assert {name: where for name, where in files.items() if len(where) > 1} == {}


def test_the_folders_of_tests_are_those_of_the_package():
    tests = Path(__file__).parent
    tested = {file.parent.relative_to(tests) for file in tests.rglob("test_*.py")}
    code = (file for file in PACKAGE.rglob("*.py") if file.name != "__init__.py")
    assert tested == {file.parent.relative_to(PACKAGE) for file in code}
