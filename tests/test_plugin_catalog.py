import phasepath
from phasepath.cli.listing import list_all

PLUGIN = """
from phasepath import Controller

class Mine(Controller):
    '''Stays put.

    For ever.
    '''

    needed: int
    margin: float = 2.5

    def decide(self, signal):
        return 0
"""


def test_each_kind_is_listed_under_the_names_that_commands_take():
    table = phasepath.catalog()
    assert {
        ("controller", "native"),
        ("router", "native"),
        ("algorithm", "cma-es"),
        ("experiment", "pasadena"),
    } <= set(zip(table.kind, table.name, strict=True))


def test_installed_plugins_are_listed_and_a_broken_one_says_why(tmp_path, monkeypatch, capsys):
    (tmp_path / "catalogued.py").write_text(PLUGIN)
    (about := tmp_path / "catalogued-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: catalogued\nVersion: 1\n")
    points = "[phasepath.controllers]\nmine = catalogued:Mine\nlost = uninstalled:Lost\n"
    (about / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    table = phasepath.catalog().set_index("name")
    assert list(table.loc["mine"]) == ["controller", "Stays put.", {"needed": ..., "margin": 2.5}]
    assert table.description["lost"].startswith('Broken: no module "uninstalled"')
    list_all()
    assert "mine Stays put. needed, margin=2.5" in " ".join(capsys.readouterr().out.split())
