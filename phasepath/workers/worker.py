"""A worker process. Jobs run in workers because SUMO can crash or hang its host process."""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from phasepath.errors import RunError
from phasepath.installation import ending, error_lines
from phasepath.processes import tie_to_us
from phasepath.workers.hangs import hang_location

Progress = Callable[[float | None], object]
"""A function that is called with the fraction of a job that is done, or None if that is unknown."""

# The worker must find the same phasepath as we did, whatever lies in the working directory.
_START = "import sys; sys.path[:] = sys.argv[2:]; import phasepath.workers.serve as s; s.serve()"
_IMPORT_S = 120
_SUMO = "SUMO"
# Windows' counterpart of a new session: Ctrl-C reaches the command alone, which ends its workers.
_OWN_GROUP: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# SUMO follows pointers all over its memory, so it is a tenth or more faster on huge pages.
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


class Worker:
    """A child process that does one job at a time.

    After a crash, a hang or an interrupt, the next job gets a new process.
    """

    def __init__(self, program: str = _SUMO) -> None:
        self._program = program
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self,
        job: str,
        arguments: bytes,
        *,
        progress: Progress | None = None,
        stall_s: float | None = None,
    ) -> Any:
        """Call `module:function` with pickled arguments and a `Progress`, and return its result."""
        process = self.start()
        messages = self._messages
        assert process.stdin is not None
        try:
            with suppress(OSError):  # If it has died, the reader says so.
                pickle.dump((str(Path.cwd()), sys.path, job, arguments), process.stdin)
                process.stdin.flush()
            # Imports can be slow on a busy machine, so they get extra time.
            message = messages.get(timeout=stall_s and stall_s + _IMPORT_S)
            while message[0] in ("started", "progress"):
                if progress and message[0] == "progress":
                    progress(message[1])
                message = messages.get(timeout=stall_s)
            if message[0] == "died":
                raise RunError(self._cause_of_death(process))
        except queue.Empty:
            try:
                place = hang_location(process.pid, self._folder)
            finally:
                self.close()
            cause = f"It was in {place}." if place else "A plugin may hang."
            raise RunError(
                f"The run made no progress for {stall_s:g} s and was ended. {cause} "
                "If it only needs longer, raise simulation.stall_s."
            ) from None
        except BaseException:
            self.close()
            raise
        # Only a worker for SUMO is restarted, since other programs keep state between jobs.
        if message[0] == "restart" and self._program == _SUMO:
            self.close()
        if message[0] == "error":
            raise message[1]
        return message[1]

    def start(self) -> "subprocess.Popen[bytes]":
        """Start the process ahead of its first job."""
        with self._lock:
            if self._process is None:
                self._folder = Path(tempfile.mkdtemp(prefix="phasepath-"))
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, str(self._folder / "console.log"), *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    # A fixed hash seed keeps a plugin that loops over a set repeatable.
                    env=_ONE_THREAD
                    | _HUGE_PAGES
                    | os.environ
                    | {"TMPDIR": str(self._folder), "PYTHONHASHSEED": "0"},
                    start_new_session=True,
                    creationflags=_OWN_GROUP,
                )
                # If we are killed, a worker that is stuck in compiled code cannot notice.
                self._release = tie_to_us(self._process.pid, is_group=True, folder=self._folder)
                self._messages: queue.SimpleQueue[Sequence[Any]] = queue.SimpleQueue()
                pipes = self._process.stdout, self._messages
                threading.Thread(target=_read, args=pipes, daemon=True).start()
            return self._process

    def close(self) -> None:
        """End the process and any SUMO that it started. Any thread may call this."""
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            if sys.platform == "win32":
                subprocess.run(
                    ["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True
                )
            else:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
            self._release()
            process.wait()
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _cause_of_death(self, process: "subprocess.Popen[bytes]") -> str:
        how = f"The process that ran {self._program} {ending(process.wait())}."
        said = ""
        with suppress(OSError):
            said = error_lines((self._folder / "console.log").read_text("utf-8", "replace"))
        return how + (f" It last said: {said}" if said else "")


def _read(pipe: IO[bytes], messages: "queue.SimpleQueue[Sequence[Any]]") -> None:
    with pipe, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(("died",))
