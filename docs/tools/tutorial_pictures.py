"""Follow the tutorial in a temporary folder, and save its pictures in `docs/images`.

    python docs/tools/tutorial_pictures.py

It takes a few minutes. Check afterwards that the tutorial's text still describes the pictures.
"""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
WIDTH_PX = 960
PICTURES = {
    "tutorial-network.png": "pasadena.png",
    "tutorial-ranking.png": "results/study/figures/ranking.png",
    "tutorial-delays.png": "results/study/figures/delays.png",
    "tutorial-timeline.png": "results/study/figures/timeline.png",
    "tutorial-margins.png": "margins.png",
}


def follow(tutorial: str, run_command: Callable[[list[str]], object]) -> None:
    """Do what the tutorial tells its reader to do, in the working directory."""
    steps = re.findall(r"(?:Save this as `(\S+)`:\s+)?```(sh|python)\n(.*?)```", tutorial, re.S)
    for file, language, code in steps:
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, {})
        else:
            for line in code.splitlines():
                run_command(shlex.split(line))


def save_small(source: str, target: Path) -> None:
    image = Image.open(source).convert("RGB")
    image.thumbnail((WIDTH_PX, image.height), Image.Resampling.LANCZOS)
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target)


def main() -> None:
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        follow(tutorial, lambda words: subprocess.run([sys.executable, "-m", *words], check=True))
        for name, source in PICTURES.items():
            save_small(source, DOCS / "images" / name)


if __name__ == "__main__":
    main()
