"""A MkDocs hook that brings the README, the licence and the examples into the site.

The pages link to these files by their paths in the repository, so that the links work in plain
Markdown. Here each file gets a page, and the links are pointed at those pages.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
HOME = "index.md"
EXAMPLES = "examples.md"
LANGUAGES = {".py": "python", ".toml": "toml", ".xml": "xml"}
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?P<path>[^):#]+)(?P<anchor>#[^)]*)?\)", re.S)


def examples() -> list[str]:
    files = (path for path in (ROOT / "examples").rglob("*") if path.suffix in LANGUAGES)
    return sorted(path.relative_to(ROOT).as_posix() for path in files)


def page_of(path: str) -> str:
    """The site's page for a path in the repository."""
    if path == "README.md":
        return HOME
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    if (ROOT / path).is_dir():
        return EXAMPLES
    return path.replace("/", "-") + ".md"


def listing(path: str) -> str:
    language = LANGUAGES.get(Path(path).suffix, "text")
    return f"# `{path}`\n\n````{language}\n{(ROOT / path).read_text('utf-8')}````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {page_of(path): listing(path) for path in ["LICENSE", *examples()]}
    pages[EXAMPLES] = "# Examples\n\n" + "".join(f"- [`{p}`](../{p})\n" for p in examples())
    pages[HOME] = (ROOT / "README.md").read_text("utf-8")
    for name, text in pages.items():
        files.append(
            File.generated(config, name, content=text, inclusion=InclusionLevel.NOT_IN_NAV)
        )
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = "" if page.file.src_uri == HOME else "docs"

    def relink(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        path = posixpath.normpath(posixpath.join(folder, match["path"]))
        return f"]({page_of(path)}{match['anchor'] or ''})"

    return CODE_OR_LINK.sub(relink, markdown)
