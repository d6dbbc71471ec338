"""Making SUMO's records valid XML. It writes some of the user's text into them unescaped.

Among that text are the id of a signal such as `Main&5th`, a phase's name and a person's activity.
"""

import re
from pathlib import Path
from xml.parsers import expat

# SUMO writes an element to a line, so a value ends where the next attribute or the line does.
_VALUE = re.compile(r'(?<==")(.*?)(?="(?: [\w.:-]+="|/?>\s*$))')
_SPECIAL = re.compile(r'[<"]|&(?!(?:amp|lt|gt|quot|apos|#\d+);)')


def make_valid(record: Path, root: str) -> None:
    """Escape the attributes of a record that needs it. `root` is the tag of its outer element."""
    if _is_valid(record):
        return
    escaped = record.with_suffix(".escaped")
    with (
        record.open(encoding="utf-8", errors="replace") as lines,
        escaped.open("w", encoding="utf-8") as file,
    ):
        has_begun = False
        for line in lines:
            # The comment at the top lists the options, and so any odd name of a folder.
            has_begun = has_begun or line.startswith(f"<{root}")
            if has_begun:
                file.write(_VALUE.sub(_escaped, line))
    escaped.replace(record)


def _is_valid(record: Path) -> bool:
    with record.open("rb") as file:
        try:
            expat.ParserCreate().ParseFile(file)
        except expat.ExpatError:
            return False
    return True


def _escaped(value: re.Match[str]) -> str:
    return _SPECIAL.sub(lambda special: f"&#{ord(special[0])};", value[0])
