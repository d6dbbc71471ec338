"""The main loop of a worker. It reads jobs from standard input and answers on standard output."""

import gc
import os
import pickle
import pkgutil
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO, Any

from phasepath.bridge.heap import is_heap_fragmented
from phasepath.errors import PhasepathError, RunError
from phasepath.files.disk import system_failure
from phasepath.files.streams import NEAREST
from phasepath.processes import COLLECT_EVERY
from phasepath.workers.hangs import answer_from

_PROGRESS_EVERY_S = 0.1


def serve() -> None:
    gc.set_threshold(COLLECT_EVERY)
    console = Path(sys.argv[1])
    orders, answers = _take_over_streams(console)
    answer_from(console.parent)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, jobs, console.parent), daemon=True).start()
    told_s = 0.0

    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), answers)
        answers.flush()

    def progress(fraction: float | None) -> None:
        nonlocal told_s
        if time.monotonic() - told_s >= _PROGRESS_EVERY_S:
            told_s = time.monotonic()
            send("progress", fraction)

    while True:
        folder, path, job, arguments = jobs.get()
        # A plugin's file is loaded once, so its folder must stay for what it imports later.
        sys.path[:] = dict.fromkeys([*path, *sys.path])
        try:
            os.chdir(folder)
            os.truncate(console, 0)
            function = pkgutil.resolve_name(job)
            send("started", None)
            result = function(*pickle.loads(arguments), progress)
            send("restart" if is_heap_fragmented() else "done", result)
        except PhasepathError as error:
            send("error", error)
        except OSError as error:
            send("error", system_failure(error))
        except Exception:
            send("error", RunError(f"phasepath itself failed.\n{traceback.format_exc()}"))


def _take_over_streams(console: Path) -> tuple[IO[bytes], IO[bytes]]:
    """Reserve the pipes for messages. SUMO prints to `console`, and plugins to standard error."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    encoding = sys.stderr.encoding
    sys.stdout = sys.stderr = os.fdopen(os.dup(2), "w", 1, encoding=encoding, errors=NEAREST)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    log = os.open(console, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    return pipes


def _listen(orders: IO[bytes], jobs: "queue.SimpleQueue[Any]", folder: Path) -> None:
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:  # Whoever started us is gone, so neither we nor a SUMO of ours may stay.
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)
