"""Where the SUMO wheel keeps its programs, and how to start them."""

import importlib.util
import os
import re
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from phasepath.errors import InputError, RunError
from phasepath.files.disk import check_room
from phasepath.processes import tie_to_us

_DEBIAN_PACKAGES = {
    "libGL.so": "libgl1",
    "libX11.so": "libx11-6",
    "libXext.so": "libxext6",
    "libXrender.so": "libxrender1",
    "libatomic.so": "libatomic1",
    "libexpat.so": "libexpat1",
}
_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE)  # Bad input can cause these.


def sumo_home() -> Path:
    """The wheel's folder. A `SUMO_HOME` of another version is ignored on purpose."""
    spec = importlib.util.find_spec("sumo")
    if spec is None or spec.origin is None:
        raise RunError("SUMO is not installed. Install phasepath again with pip.")
    return Path(spec.origin).parent


def sumo_version() -> str:
    from importlib.metadata import version  # Slow to import, and a command leaves it to workers.

    return version("eclipse-sumo")


def binary(name: str) -> Path:
    """The program itself: ending the wrapper on the PATH would orphan it."""
    return sumo_home() / "bin" / (f"{name}.exe" if os.name == "nt" else name)


def sumo_variables() -> dict[str, str]:
    """The environment variables with which SUMO finds its schemas and projections."""
    projections = str(sumo_home() / "data" / "proj")
    return {"SUMO_HOME": str(sumo_home()), "PROJ_DATA": projections, "PROJ_LIB": projections}


def check_system_libraries(loader_message: str) -> None:
    """Raise with the install line if the message says that a system library is missing."""
    missing = re.search(r"(lib[\w+-]+\.so)[.\d]*: cannot open shared object", loader_message)
    if missing:
        raise RunError(
            f"SUMO needs the system library {missing[1]}. On Debian or Ubuntu, run: "
            f"sudo apt-get install {' '.join(_DEBIAN_PACKAGES.values())}"
        )


def error_lines(output: str) -> str:
    """The errors among what a SUMO program printed, or else its last lines."""
    errors = re.findall(r"^Error: (.*(?:\n .*)*)", output, flags=re.MULTILINE)
    lines = list(dict.fromkeys(errors))[:5] or output.strip().splitlines()[-5:]
    return " ".join(" ".join(lines).split())


def cause_of(error: Exception, output: str) -> str:
    """Why a call into SUMO failed. What SUMO printed says more than the exception, if anything."""
    return error_lines(output) if "Error: " in output else " ".join(str(error).split())


def ending(status: int) -> str:
    """How a process ended, in words that follow its name."""
    if status >= 0:
        return f"ended with status {status}"
    names = {known.value: known.name for known in signal.Signals}
    return f"died of {names.get(-status, f'signal {-status}')}"


def run_program(name: str, arguments: Sequence[str | Path], *, cwd: Path, about: str) -> str:
    """Run one of SUMO's programs and return what it printed. `about` names the user's input."""
    with subprocess.Popen(
        [binary(name), *arguments],
        cwd=cwd,
        env=os.environ | sumo_variables(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as done:
        release = tie_to_us(done.pid)
        try:
            printed, _ = done.communicate()
        finally:
            done.kill()  # It still runs if we were interrupted.
            release()
    check_room(cwd)
    if done.returncode < 0 and -done.returncode not in _CRASHES:
        raise RunError(f"{about}: {name} {ending(done.returncode)}.")
    if done.returncode:
        check_system_libraries(printed)
        raise InputError(f"{about}: {name} stopped: {error_lines(printed) or 'it crashed'}")
    return printed
