"""A study's runs on a Dask cluster. Each gets a process of its own, as SUMO needs."""

import asyncio
import logging
import pickle
import secrets
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phasepath.errors import InputError, PhasepathError, RunError
from phasepath.experiments.prints import with_last_prints
from phasepath.experiments.study.planning import StudyRun
from phasepath.experiments.study.shipping import (
    RunBundle,
    bundles,
    unzip,
    zipped,
)
from phasepath.experiments.study.study_folder import record_failure
from phasepath.files.kinds import RUN_FOLDER
from phasepath.files.results import written_aside
from phasepath.files.stored import read_json
from phasepath.notes import Notify
from phasepath.workers.worker import Progress, Worker

_CONNECT_S = 10
_POLL_S = 0.2
_TLS_HELP = (
    "Name your files in the environment variables DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY."
)


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at an address or in a scheduler file, or None without either."""
    if not address:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster needs Dask: pip install 'dask[distributed]'") from None
    is_file = Path(address).is_file()
    if not is_file and ":" not in address:
        raise InputError(f'--cluster: "{address}" is neither a file nor written as host:port.')
    place = {"scheduler_file" if is_file else "address": address}
    make: Any = distributed.Client
    try:
        if scheduler := _address_in(Path(address)) if is_file else address:
            _try_connection(scheduler)
        client = make(**place, timeout=_CONNECT_S, set_as_default=False)
    except InputError:
        raise
    except Exception as error:  # Dask has a different class for each thing that can be wrong.
        raise InputError(f"--cluster: no Dask scheduler answers at {address}: {error}") from None
    # The client logs a traceback when it loses its scheduler, which `_slots` says in one line.
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_plain)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(_is_plain)


def _address_in(file: Path) -> str:
    """Nothing if the scheduler is still writing its file. Dask then waits for it."""
    try:
        return str(read_json(file).get("address", ""))
    except InputError:
        return ""


def _try_connection(address: str) -> None:
    """Connect once without a client, since one that fails prints tracebacks when it is deleted."""
    import distributed

    dask: Any = distributed
    try:
        given = dask.Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster: Dask's TLS files cannot be used: {error}. {_TLS_HELP}"
        ) from None
    is_encrypted = address.startswith(("tls://", "wss://"))
    if is_encrypted and not given["ssl_context"]:
        raise InputError(f"--cluster: {address} needs TLS credentials. {_TLS_HELP}")
    if given["require_encryption"] and not is_encrypted:
        raise InputError("--cluster: Dask is set to require encryption, so write tls://HOST:PORT.")

    async def connect() -> None:
        channel = await dask.comm.connect(address, timeout=_CONNECT_S, **given)
        await channel.close()

    with ThreadPoolExecutor(1) as thread:  # A notebook has an event loop in this thread already.
        thread.submit(asyncio.run, connect()).result()


def _is_plain(record: logging.LogRecord) -> bool:
    return not record.exc_info


def run_there(
    client: Any,
    tasks: Sequence[StudyRun],
    runs: Path,
    progress: Progress,
    notify: Notify,
) -> None:
    """Leave in `runs` either each task's folder or the cause of its failure."""
    sent = list(bundles((task.experiment, task.inputs) for task in tasks))
    for done, (index, future) in enumerate(_as_done(client, run_bundle, sent, notify), 1):
        _collect(client, future, runs / tasks[index].name)
        progress(done / len(tasks))


def call_there(
    client: Any, bundle: RunBundle, job: str, items: Sequence[object], notify: Notify
) -> Iterator[tuple[int, Any]]:
    """The index and the result of `job(experiment, item, progress)` for each item, as they come."""
    calls = [(bundle, job, item) for item in items]
    for index, future in _as_done(client, call_bundle, calls, notify):
        result = _result(client, future)
        if isinstance(result, str | PhasepathError):
            raise RunError(result) if isinstance(result, str) else result
        yield index, result


def _as_done(
    client: Any,
    function: Callable[[bytes], object],
    contents: Sequence[object],
    notify: Notify,
) -> Iterator[tuple[int, Any]]:
    """The index and the future of a call with each content, pickled, as each is done."""
    waiting = deque(enumerate(contents))
    under_way: dict[Any, int] = {}
    had_workers = True
    while waiting or under_way:
        slots = _slots(client)
        if had_workers and not slots:
            notify("The cluster has no workers yet. Waiting for them.")
        had_workers = bool(slots)
        # Each task carries its files, so the scheduler is given only a few more than can run.
        while waiting and len(under_way) <= slots + slots // 4:
            index, content = waiting.popleft()
            key = f"phasepath-{secrets.token_hex(16)}"
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                under_way[client.submit(function, pickle.dumps(content), key=key)] = index
        time.sleep(_POLL_S)
        for future in [future for future in under_way if future.done()]:
            yield under_way.pop(future), future


def run_bundle(content: bytes) -> bytes | str:
    """On a Dask worker: the run's folder as an archive, or the cause of its failure."""
    with tempfile.TemporaryDirectory(prefix="phasepath-") as scratch:
        root = Path(scratch).resolve()
        folder = _in_process("simulate_bundle", bundle := pickle.loads(content), root)
        return (
            with_last_prints(str(folder), root / "run")
            if isinstance(folder, PhasepathError)
            else zipped(folder, bundle.paths(root))
        )


def call_bundle(content: bytes) -> Any:
    """On a Dask worker: the result of a job, or its error."""
    bundle, job, item = pickle.loads(content)
    with tempfile.TemporaryDirectory(prefix="phasepath-") as scratch:
        return _in_process("call_on_bundle", bundle, Path(scratch).resolve(), job, item)


def _in_process(name: str, bundle: RunBundle, root: Path, *others: object) -> Any:
    with Worker() as worker:
        try:
            with _ended_if_cancelled(worker):
                arguments = pickle.dumps((bundle, root, *others))
                job = f"phasepath.experiments.study.shipping:{name}"
                return worker.call(job, arguments, stall_s=bundle.stall_s)
        except PhasepathError as error:
            return type(error)(bundle.paths(root).original(str(error)))


@contextmanager
def _ended_if_cancelled(worker: Worker) -> Iterator[None]:
    """Dask lets a task that nobody waits for run on, which here may take hours."""
    from distributed import get_worker

    host, over = get_worker(), threading.Event()
    task = host.state.tasks[host.get_current_task()]

    def watch() -> None:
        while not over.wait(_POLL_S):
            if task.state == "cancelled":
                worker.close()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _slots(client: Any) -> int:
    try:
        if client.status == "running":
            return int(sum(client.nthreads().values()))
    except (OSError, AttributeError, RuntimeError):
        pass  # Which of these it is depends on how far the client has got with closing.
    raise RunError("The Dask scheduler is gone. The same command resumes the study.")


def _result(client: Any, future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:
        _slots(client)  # Without a scheduler, the run itself is not at fault.
        return f"The Dask worker failed: {type(error).__name__}: {error}"


def _collect(client: Any, future: Any, folder: Path) -> None:
    result = _result(client, future)
    if isinstance(result, str):
        record_failure(folder, result)
        return
    with written_aside(folder, RUN_FOLDER, is_inner=True) as scratch:
        unzip(result, scratch)
