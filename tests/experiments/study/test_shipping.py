"""A bundle as Windows sends it, run here."""

import io
import json
import os
import pathlib
import pickle
import sys
import zipfile
import zlib
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from phasepath.bridge.inputs import versions
from phasepath.configs.loader import load_experiment
from phasepath.experiments.study.sent_paths import SentPaths, link_to
from phasepath.experiments.study.shipping import RunBundle, simulate_bundle, zipped
from tests.runs import flow, grid

HOLD = """
from phasepath import Controller, InputFile
class Hold(Controller):
    file: InputFile
    def decide(self, signal): return int(self.file.read_text())
"""


def test_a_windows_bundle_with_one_name_on_two_drives_and_a_share_runs(tmp_path, monkeypatch):
    net, far, own = map(PureWindowsPath, (r"\\srv\maps\grid.net.xml", r"D:\w\a.xml", r"C:\w\a.xml"))
    home = PureWindowsPath(r"C:\w")
    files = {
        net: grid(tmp_path / "net").read_text(),
        far: f"<routes>{flow('d', 'left0A0', 'A0right0', 10)}</routes>",
        own: f"<routes>{flow('c', 'top0A0', 'A0bottom0', 20)}</routes>",
        home / "run.sumocfg": f'<configuration><net-file value="{link_to(net, home)}"/>'
        '<end value="40"/></configuration>',
        home / "Own/hold.py": HOLD,
        home / "data/phase.txt": "1",
    }
    (tmp_path / "run.sumocfg").touch()
    sent = load_experiment(tmp_path / "run.sumocfg")
    scenario = sent.scenario.model_copy(
        update={"sumocfg": home / "run.sumocfg", "routes": (far, own)}
    )
    plugin = {"name": r"c:\w\own\hold.py:Hold", "file": r"data\phase.txt"}
    sent = sent.model_copy(
        update={"scenario": scenario, "controller": sent.controller.model_copy(update=plugin)}
    )

    class AsWindows(pickle.Pickler):
        def reducer_override(self, value):
            if isinstance(value, PureWindowsPath):
                return pathlib.WindowsPath, value.parts
            return NotImplemented

    AsWindows(experiment := io.BytesIO()).dump((sent,))
    packed = {path: zlib.compress(text.encode()) for path, text in files.items()}
    bundle = RunBundle(experiment.getvalue(), packed, home, home / "run.sumocfg", (), versions(), 9)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    folder = simulate_bundle(pickle.loads(pickle.dumps(bundle)), tmp_path, lambda _: None)
    with zipfile.ZipFile(io.BytesIO(zipped(folder, bundle.paths(tmp_path)))) as archive:
        assert json.loads(archive.read("summary.json"))["vehicles_due"] == 4 + 2
        assert json.loads(archive.read("manifest.json"))["inputs"].keys() == set(map(str, files))


@pytest.mark.skipif(os.name == "nt", reason="the copies have other separators there")
def test_a_message_names_the_senders_paths(tmp_path):
    file, folder = PurePosixPath("/data/a.xml"), PurePosixPath("/home")
    paths = SentPaths(tmp_path, [file], folder, folder)
    said = f"{paths.local(file)} or {paths.local(PurePosixPath('/other/b.xml'))} is wrong"
    assert paths.original(said) == "/data/a.xml or /other/b.xml is wrong"
