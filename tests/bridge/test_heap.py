"""Runs repeat, whatever the process did before."""

import ctypes
import pickle
import platform
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from phasepath.bridge.heap import gaps_filled
from phasepath.workers.worker import Worker
from tests.runs import CROSS_TRAFFIC, plain_trips, run_here, scenario
from tests.scenarios import sumocfg

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")


@pytest.fixture(autouse=True)
def _quick_starts():
    """In place of the fixture that lets the other tests do without."""


def litter(seed):
    """Objects with gaps between them."""
    draw = random.Random(seed)
    return [bytes(draw.randrange(520, 3000)) for _ in range(3000)][::3]


def test_new_memory_comes_at_rising_addresses():
    libc, kept, addresses = ctypes.CDLL("libc.so.6"), litter(1), [0] * 500
    libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    with gaps_filled():
        for index in range(len(addresses)):
            addresses[index] = libc.malloc(456)
    for address in addresses:
        libc.free(address)
    assert addresses == sorted(addresses)
    assert addresses[0] > max(map(id, kept))


def test_a_junction_that_depends_on_addresses_gives_plain_sumos_trips(tmp_path):
    config, kept = sumocfg("cologne1"), []
    plain = plain_trips(config, tmp_path, "--seed", "1", "--end", "25800")
    for attempt in range(6):
        kept.append(litter(attempt))
        run = run_here(config, tmp_path / str(attempt), seed=1, end=25800)
        lost_s = run.trips.set_index("vehicle").time_loss_s
        arrived = {name: trip for name, trip in plain.items() if float(trip["arrival"]) > 0}
        assert len(arrived) > 200
        assert all(lost_s[name] == float(trip["timeLoss"]) for name, trip in arrived.items())


def test_a_worker_with_many_gaps_makes_way_unless_it_keeps_state(tmp_path, monkeypatch):
    (tmp_path / "wear.py").write_text(
        "import os\ndef wear(_):\n"
        " globals().setdefault('kept', [bytes(60_000) for _ in range(3000)][-1])\n"
        " return os.getpid()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for worker, processes in ((Worker(), 2), (Worker("an algorithm"), 1)):
        with worker:
            assert len({worker.call("wear:wear", pickle.dumps(())) for _ in range(2)}) == processes


def test_the_manifest_says_whether_the_gaps_were_filled(tmp_path, monkeypatch):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=2)

    def said(**flags):
        return run_here(config, tmp_path / "out", force=True, **flags).manifest["heap_remedy"]

    monkeypatch.setattr("phasepath.bridge.heap._MOST_BYTES", 2**60)
    assert (said(), said(backend="traci")) == ("applied", "not_needed")
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(said).result() == "not_applied"
    monkeypatch.setattr("phasepath.bridge.heap._glibc", lambda: None)  # As on Windows and macOS.
    assert said() == "not_applied"


def test_filling_the_gaps_of_an_earlier_run_does_not_take_their_memory_back(tmp_path, monkeypatch):
    (tmp_path / "gaps.py").write_text(
        "import psutil\nfrom phasepath.bridge.heap import gaps_filled\ndef held_mb(_):\n"
        " before = psutil.Process().memory_info().rss\n"
        " kept = [b'x' * 60_000 for _ in range(3000)][-1]\n"
        " with gaps_filled():\n"
        "  return (psutil.Process().memory_info().rss - before) / 1e6"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with Worker() as worker:
        assert worker.call("gaps:held_mb", pickle.dumps(())) < 45  # Of 180.
