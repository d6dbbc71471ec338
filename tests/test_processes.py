import ctypes
import subprocess
import sys
from unittest.mock import Mock

import psutil
import pytest

from phasepath.processes import tie_by_job
from tests.runs import CROSS_TRAFFIC, scenario
from tests.studies import wait_for

# A run with traci in the caller's own process, and one of SUMO's programs that waits for a client.
PARENTS = {
    "traci": "import phasepath, time\n"
    "with phasepath.simulate('grid.sumocfg', backend='traci'): time.sleep(600)",
    "program": "from pathlib import Path\nfrom phasepath.installation import run_program\n"
    "run_program('sumo', ['-c', 'grid.sumocfg', '--remote-port', PORT], cwd=Path(), about='')",
}


@pytest.mark.skipif(sys.platform == "win32", reason="it looks for the shell that watches")
@pytest.mark.parametrize("parent", PARENTS)
def test_sumo_ends_with_a_parent_that_is_killed(tmp_path, parent):
    scenario(tmp_path, CROSS_TRAFFIC)
    code = PARENTS[parent].replace(
        "PORT", "str(__import__('sumolib').miscutils.getFreeSocketPort())"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:

        def watched_sumo():
            assert process.poll() is None
            try:
                children = [(c, c.cmdline()) for c in psutil.Process(process.pid).children()]
            except psutil.Error:
                return None
            watched = {words[4] for _, words in children if "phasepath-watchdog" in words}
            served = (c for c, words in children if "--remote-port" in " ".join(words))
            return next((child for child in served if str(child.pid) in watched), None)

        try:
            sumo = wait_for(watched_sumo)
            sumo.suspend()  # As if it were loading a city, so it cannot see its socket close.
        finally:
            process.kill()

    def has_ended():
        try:
            return sumo.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended)


def test_windows_is_asked_for_a_job_that_ends_the_child_when_it_is_closed():
    """The numbers and the structure's layout are those of Microsoft's winnt.h for 64 bits."""
    kernel32 = Mock(**{"CreateJobObjectW.return_value": 2**40, "OpenProcess.return_value": 7})
    release = tie_by_job(kernel32, 1234)
    job, information_class, limits, size = kernel32.SetInformationJobObject.call_args.args
    assert (job.value, information_class, size) == (2**40, 9, 144)
    assert ctypes.string_at(limits, size) == bytes(16) + b"\x00\x20\x00\x00" + bytes(124)
    assert kernel32.OpenProcess.call_args.args == (0x101, 0, 1234)
    assert [h.value for h in kernel32.AssignProcessToJobObject.call_args.args] == [2**40, 7]
    assert [call.args[0].value for call in kernel32.CloseHandle.call_args_list] == [7]
    release()
    assert kernel32.CloseHandle.call_args.args[0].value == 2**40
