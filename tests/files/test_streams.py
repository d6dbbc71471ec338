import ast
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import phasepath
from phasepath.files.streams import NEAREST
from tests.runs import command


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "-5% × Dvorák ^ \\u6771"),
        ("cp1250", "-5% × Dvořák ^ \\u6771"),
        ("ascii", "-5% x Dvorak ^ \\u6771"),
        ("utf-8", "−5% × Dvořák ▲ 東"),
    ],
)
def test_a_character_that_the_code_page_lacks_becomes_the_nearest_text(encoding, expected):
    assert "−5% × Dvořák ▲ 東".encode(encoding, NEAREST).decode(encoding) == expected


def test_a_report_is_printed_into_a_file_under_a_legacy_code_page(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "samples/v1/search", tmp_path / "Łódź")
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        command("report", "Łódź"), cwd=tmp_path, env=variables, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "-83.1%" in done.stdout.decode("cp1252")
    assert "The report is \\u0141ódz" in done.stdout.decode("cp1252")


def test_no_text_file_is_opened_in_the_systems_own_encoding():
    unnamed = []
    for file in Path(phasepath.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
                text, name = ast.unparse(call), call.func.attr
                is_opened = name in ("open", "fdopen") and not re.search(
                    r"(os|archive)\.open", text
                )
                is_text = is_opened and not any(f"'{mode}b'" in text for mode in "rwa")
                is_text |= name == "write_text" or (name == "read_text" and not call.args)
                if (is_text or "text=True" in text) and "encoding=" not in text:
                    unnamed.append(f"{file.name}: {text}")
    assert unnamed == []
