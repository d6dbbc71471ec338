import subprocess
import sys

from typer.testing import CliRunner

from phasepath.cli.network import app
from tests.plans import CROSSROADS


def test_an_import_can_be_shown_by_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my town.toml").write_text(CROSSROADS)
    said = CliRunner().invoke(app, ["import", "my town.toml"]).output
    assert "links: 8, junctions: 5, signals: 1" in said
    assert "phasepath run 'my town'" in said
    assert CliRunner().invoke(app, ["show", "my town"]).output == "Wrote my town.png\n"
    assert (tmp_path / "my town.png").read_bytes().startswith(b"\x89PNG")


def test_the_commands_import_nothing_heavy_until_they_run():
    code = "import sys, phasepath.cli.network; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
