"""The manual builds as a site, whose API reference has every public name."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC = tomllib.loads((ROOT / "docs" / "public.toml").read_text("utf-8"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocs", reason='needs the extra "docs"')
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def reference(site):
    """The HTML of each entry, with its members, by the id of its heading."""
    page = (site / "reference.html").read_text("utf-8")
    return dict(re.findall(r'<h3 id="([^"]+)"(.*?)(?=<h[23] |</article>)', page, re.DOTALL))


def test_the_reference_has_every_public_name_and_argument(reference):
    for module, names in PUBLIC["python"].items():
        for name in names.split():
            entry = reference[f"{module}.{name}"]
            if "**flags" in entry:  # They are described once, for `run`.
                entry += reference["phasepath.run"]
            arguments = PUBLIC["arguments"].get(f"{module.rpartition('.')[2]}.{name}", "")
            assert set(arguments.split()) - set(re.findall(r"\w+", entry)) == set(), name


def test_the_reference_has_every_public_member(reference):
    entries = {}
    for entry in reference.values():
        title = re.sub(r"<.*?>|&para;", "", "<" + entry.partition("</h3>")[0], flags=re.DOTALL)
        entries.setdefault(title.split()[-1], entry)
    missing = []
    for kind, members in PUBLIC["members"].items():
        for member in members.split():
            owner, _, name = f"{kind}.{member}".rpartition(".")
            # The members of the catalog are columns, which its docstring names.
            pattern = rf"\b{name}\b" if kind == "catalog" else rf'<h4 id="[\w.]+\.{name}"'
            if not re.search(pattern, entries.get(owner, "")):
                missing.append(f"{owner}.{name}")
    assert missing == []


def test_the_search_finds_pages_and_names(site):
    index = json.loads((site / "search" / "search_index.json").read_text("utf-8"))
    places = {entry["location"] for entry in index["docs"]}
    assert {"glossary.html#signals", "reference.html#phasepath.compare"} <= places


def test_the_pages_load_nothing_from_other_hosts(site):
    pages = "".join(page.read_text("utf-8") for page in site.glob("*.html"))
    addresses = re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="([^"]+)', pages)
    assert "images/report.png" in addresses
    assert [address for address in addresses if "//" in address] == []
