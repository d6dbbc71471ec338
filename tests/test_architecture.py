import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import phasepath

PACKAGE = Path(phasepath.__file__).parent
LAYERS = [
    {"arrays", "capacity", "compiling", "errors", "version", "installation", "files"},
    {"configs"},
    {"networks"},
    {"signals"},
    {"bridge"},
    {"controllers", "routing"},
    {"analysis"},
    {"workers"},
    {"experiments"},
    {"optimization"},
    {"cli", "plugin_catalog", "reports", "solvers", "__init__", "__main__"},
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}
PLUGINS = {"controllers", "routing"}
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
        if home in PLUGINS and isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if ast.unparse(node.value) not in ("self", "super()") and not node.attr.endswith("_replace")
    ]
    assert private == []


def test_each_folder_of_tests_mirrors_a_package():
    tests = Path(__file__).parent
    folders = {file.parent.relative_to(tests) for file in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []
