import ast
from pathlib import Path

import phasepath

PACKAGE = Path(phasepath.__file__).parent
LAYERS = [
    {"arrays", "errors", "version", "installation", "files"},
    {"configs"},
    {"networks"},
    {"bridge"},
    {"controllers", "routing", "algorithms"},
    {"analysis"},
    {"experiments"},
    {"cli", "solvers", "__init__", "__main__"},
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}


def imports():
    """Each module's package, with each name that it imports."""
    for file in PACKAGE.rglob("*.py"):
        home = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, home, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield file, home, node.module.split(".")


def test_imports_point_one_way():
    upward = [
        f"{file.relative_to(PACKAGE)}: {'.'.join(name)}"
        for file, home, name in imports()
        if name[0] == "phasepath" and name[1:] and LAYER[name[1]] > LAYER[home]
    ]
    assert upward == []


def test_only_the_bridge_talks_to_sumo_and_analysis_never_does():
    assert {home for _, home, name in imports() if name[0] in ("libsumo", "traci")} == {"bridge"}
    used = {name[1] for _, home, name in imports() if home == "analysis" and name[1:]}
    assert "bridge" not in used
