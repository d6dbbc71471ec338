"""Our own processes: their garbage collection, and children that end when we do."""

import ctypes
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

COLLECT_EVERY = 50_000
"""The new objects between garbage collections, in a command's process and in a worker.

Python's default of 700 slows imports and the reading of networks.
"""

# A shell that waits for its input to close, which happens however we end. It then kills a process,
# or a group if the number is negative, and deletes a folder.
_WATCHDOG = 'read -r line; kill -s KILL -- "$1"; [ -z "$2" ] || rm -rf -- "$2"'

# From Windows' winnt.h.
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x1, 0x100

Release = Callable[[], object]
"""Frees what ties a child to this process. Call it once the child has ended."""


def tie_to_us(pid: int, *, is_group: bool = False, folder: Path | None = None) -> Release:
    """Have the system end a child if this process ends first.

    A child that `is_group` leads a process group, which ends with it. Except on Windows, its
    temporary `folder` is then deleted too.
    """
    if sys.platform == "win32":
        return tie_by_job(ctypes.WinDLL("kernel32"), pid)
    quiet, number = subprocess.DEVNULL, str(-pid if is_group else pid)
    watchdog = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHDOG, "phasepath-watchdog", number, str(folder or "")],
        stdin=subprocess.PIPE,
        stdout=quiet,
        stderr=quiet,
        start_new_session=True,
    )

    def release() -> None:
        with watchdog:
            watchdog.kill()

    return release


class JobLimits(ctypes.Structure):
    """Windows' `JOBOBJECT_EXTENDED_LIMIT_INFORMATION` on 64 bits. Only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("other_limits", ctypes.c_uint64 * 15),
    )


def tie_by_job(kernel32: Any, pid: int) -> Release:
    """Put a process into a job object. Windows ends a job's processes when its handle closes."""
    kernel32.CreateJobObjectW.restype = kernel32.OpenProcess.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel32.CreateJobObjectW(None, None))
    limits = JobLimits(flags=_KILL_ON_JOB_CLOSE)
    kernel32.SetInformationJobObject(
        job, _EXTENDED_LIMIT_INFORMATION, ctypes.pointer(limits), ctypes.sizeof(limits)
    )
    # These fail for a child that has ended already, which then needs no job.
    child = ctypes.c_void_p(kernel32.OpenProcess(_PROCESS_TERMINATE | _PROCESS_SET_QUOTA, 0, pid))
    kernel32.AssignProcessToJobObject(job, child)
    kernel32.CloseHandle(child)
    return lambda: kernel32.CloseHandle(job)
