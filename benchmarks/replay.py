"""The size of a replay, the time that it takes to open, and how fast it plays.

python benchmarks/replay.py [REPLAY.html]

Without a file, it records the hour of Pasadena under `native` and `predictive`. It needs Chromium.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import phasepath
from phasepath.analysis.replay.browser import headless_browser

MOST_MB, MOST_OPEN_S = 15, 3
REPEATS = 3
PLAY_S = 10
COUNT_FRAMES = """(seconds) => new Promise((done) => {
  play(true);
  let frames = 0;
  const end = performance.now() + 1000 * seconds;
  const count = (now) => (now < end ? (frames++, requestAnimationFrame(count)) : done(frames));
  requestAnimationFrame(count);
})"""


def measure(file: Path) -> bool:
    """Print the figures, and return whether they meet the targets."""
    opens_s, cpus_s = [], []
    with headless_browser() as browser:
        tools = browser.new_browser_cdp_session()
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        page.set_default_timeout(0)
        for _ in range(REPEATS):
            page.goto("about:blank")
            wait_until_idle(tools)
            started, before_s = time.perf_counter(), cpu_times_s(tools)
            page.goto(f"{file.as_uri()}#t=middle")
            page.wait_for_selector("body:not(.loading)")
            opens_s.append(time.perf_counter() - started)
            cpus_s.append(cpu_since_s(tools, before_s))
        before_s = cpu_times_s(tools)
        frames = page.evaluate(COUNT_FRAMES, PLAY_S)
        frame_ms = 1000 * cpu_since_s(tools, before_s) / max(frames, 1)
    size_mb, open_s = file.stat().st_size / 1e6, statistics.median(opens_s)
    print(f"size     {size_mb:.1f} MB (target {MOST_MB})")
    print(
        f"opening  {open_s:.2f} s (target {MOST_OPEN_S}), {statistics.median(cpus_s):.2f} s of CPU"
    )
    print(f"playing  {frames / PLAY_S:.0f} frames a second, {frame_ms:.1f} ms of CPU for each")
    return size_mb < MOST_MB and open_s < MOST_OPEN_S


def cpu_times_s(tools) -> dict[int, float]:
    """The CPU time of each of the browser's processes."""
    return {p["id"]: p["cpuTime"] for p in tools.send("SystemInfo.getProcessInfo")["processInfo"]}


def cpu_since_s(tools, before_s: dict[int, float]) -> float:
    return sum(time_s - before_s.get(name, 0) for name, time_s in cpu_times_s(tools).items())


def wait_until_idle(tools) -> None:
    """Chromium works on for a while after its start, which is no cost of the page."""
    for _ in range(20):
        before_s = cpu_times_s(tools)
        time.sleep(2)
        if cpu_since_s(tools, before_s) < 0.025:
            return


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        if sys.argv[1:]:
            file = Path(sys.argv[1]).absolute()
        else:
            strategies = ["native", "predictive"]
            file = phasepath.replay("pasadena", controller=strategies, seed=1, out=out).path
        sys.exit(not measure(file))


if __name__ == "__main__":
    main()
