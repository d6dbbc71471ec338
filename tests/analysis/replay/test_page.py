"""The page in headless Chromium. Every test also fails on a console error or a request."""

import asyncio
import json
import math
import os
import re
from concurrent.futures import ThreadPoolExecutor
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
import sumolib
from PIL import Image

import phasepath
from phasepath.analysis.conclusion import conclude
from phasepath.analysis.replay.browser import SETTING, find_browser, headless_browser
from phasepath.analysis.report.page import Page, write_page
from tests.replays import replay_here
from tests.ring import RING, ring
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, rows, run_here, scenario

MARKUP = '</script><img src="x" onerror="document.title=1">{{ 7*7 }}'
END_S = 150
OTHERS = (
    '<vType id="coach" vClass="bus"/><trip id="__proto__" type="coach" depart="0" '
    'from="top0A0" to="A0bottom0"/>'
    '<person id="walker" depart="0" departPos="170"><walk from="left0A0" to="A0right0"/></person>'
)
INCIDENT = {"link": "bottom0A0", "position_m": 60, "begin_s": 30, "end_s": 50}


class Swap(phasepath.Controller):
    def decide(self, signal):
        signal.log(tens=int(signal.time // 10), **{MARKUP: MARKUP})
        return int(signal.time // 12 % 2)


@pytest.fixture(scope="module")
def browser():
    try:
        find_browser()
    except phasepath.InputError as error:
        if SETTING in os.environ:  # As in CI, where these tests must run.
            raise
        pytest.skip(str(error))
    with headless_browser() as opened:
        yield opened


@pytest.fixture
def page(browser):
    page, problems = browser.new_page(viewport={"width": 1100, "height": 700}), []
    page.set_default_timeout(300_000)  # A busy machine must not fail a test.
    page.on("pageerror", problems.append)
    page.on("console", lambda said: said.type in ("error", "warning") and problems.append(said))
    is_local = re.compile(r"file:.*\.html(#.*)?$|blob:|about:").match
    page.on("request", lambda request: is_local(request.url) or problems.append(request.url))
    yield page
    page.close()
    assert problems == []


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A junction's replay under two controllers, and the logs of separate runs under each."""
    folder = tmp_path_factory.mktemp("town")
    target = scenario(folder, OTHERS + CROSS_TRAFFIC, *CROSSINGS, end=END_S)
    net = folder / "grid.net.xml"
    named = f'<edge id="left0A0" name={quoteattr(MARKUP)}'
    net.write_text(net.read_text().replace('<edge id="left0A0"', named))
    settings = {"incidents": [INCIDENT]}
    logged = settings | {"logs.trajectories": True, "logs.decisions": True}
    runs = [
        run_here(target, folder / str(number), controller=controller, settings=logged)
        for number, controller in enumerate(("native", Swap))
    ]
    replay = replay_here(target, controller=["native", Swap], settings=settings, out=folder / "out")
    return replay, runs, sumolib.net.readNet(str(net), withInternal=True)


def show(page, link):
    page.goto(link)
    page.wait_for_selector("body:not(.loading)")
    drawn(page)


def drawn(page):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


def on_screen(page, side, x, y):
    left, top = page.evaluate(
        """([side, x, y]) => {
          const camera = cameraOf(state.panes[side]);
          return [camera.left(x), camera.top(y)];
        }""",
        [side, x, y],
    )
    return {"x": left, "y": top}


def colour_at(page, side, x, y):
    """The name of the theme's colour that the traffic's canvas has at a place on the map."""
    return page.evaluate(
        """([side, { x, y }]) => {
          const canvas = state.panes[side].traffic;
          const copy = blankPen(1, 1);
          copy.drawImage(canvas, -Math.floor(x), -Math.floor(y));
          const [r, g, b, alpha] = copy.getImageData(0, 0, 1, 1).data;
          const hex = "#" + ((1 << 24) | (r << 16) | (g << 8) | b).toString(16).slice(1);
          return alpha ? Object.keys(ink).find((name) => ink[name] === hex) : null;
        }""",
        [side, on_screen(page, side, x, y)],
    )


def place_of(net, row):
    """Where a row of `trajectories.csv` lies, by SUMO's own geometry. Cars have one lane here."""
    lane = net.getEdge(row["link"]).getLanes()[-1]
    stretch = sumolib.geomhelper.polyLength(lane.getShape()) / lane.getLength()
    return sumolib.geomhelper.positionAtShapeOffset(
        lane.getShape(), float(row["position_m"]) * stretch
    )


def logged_at(run, time_s):
    return {r["vehicle"]: r for r in rows(run, "trajectories") if float(r["time_s"]) == time_s}


def state_at(run, time_s):
    return [r["state"] for r in rows(run, "signals") if float(r["time_s"]) <= time_s][-1]


def test_positions_speeds_and_lights_are_those_of_the_logs_in_every_second(page, town):
    replay, runs, net = town
    show(page, replay.link(t=0))
    sides = page.evaluate(
        """() => JSON.stringify(state.data.sides.map((side) => state.data.times.map((time) => ({
          time,
          lights: stateAt(side, "A0", time),
          traffic: trafficAt(side, time).map((v) => [v.user.id, v.x, v.y, v.speed]),
        }))))"""
    )
    for frames, run in zip(json.loads(sides), runs, strict=True):
        assert [frame["time"] for frame in frames] == list(range(END_S))
        assert [f["lights"] for f in frames] == [state_at(run, t) for t in range(END_S)]
        shown = {(f["time"], name): values for f in frames for name, *values in f["traffic"]}
        logged = {(float(r["time_s"]), r["vehicle"]): r for r in rows(run, "trajectories")}
        assert {name for _, name in shown.keys() - logged.keys()} == {"walker"}
        assert len(logged) > 1000
        for key, row in logged.items():
            x, y, speed_mps = shown[key]
            assert math.dist((x, y), place_of(net, row)) < 0.1
            assert speed_mps == pytest.approx(float(row["speed_mps"]), abs=0.06)


def test_the_canvas_has_the_vehicles_lights_and_incident_where_the_logs_put_them(page, town):
    replay, runs, net = town
    approach = net.getLane("left0A0_1")
    (straight,) = (c for c in approach.getOutgoing() if c.getDirection() == "s")
    stop_x, stop_y = approach.getShape()[-1]
    seen = set()
    for time_s in (40, 82):
        show(page, replay.link(t=time_s, x=stop_x, y=stop_y, span=60))
        for side, run in enumerate(runs):
            letter = state_at(run, time_s)[straight.getTLLinkIndex()]
            light = colour_at(page, side, stop_x + 0.4, stop_y)
            assert light == {"G": "green", "r": "red", "y": "yellow"}[letter]
            seen.add(light)
            for row in logged_at(run, time_s).values():
                if row["link"] == "left0A0" and stop_x - (x := place_of(net, row)[0]) < 20:
                    colour = colour_at(page, side, x - 3.5, stop_y)
                    assert colour in ("standing", "slow", "steady", "fast")
                    assert (colour == "standing") == (float(row["speed_mps"]) < 0.45)
                    seen.add(colour)
    assert seen >= {"green", "red", "standing"}
    x, y = place_of(net, {"link": "bottom0A0", "position_m": 60})
    for time_s, is_blocked in ((29, False), (30, True), (50, False)):
        show(page, replay.link(t=time_s, x=x, y=y, span=60))
        assert (colour_at(page, 0, x + 1.1, y - 1) == "yellow") == is_blocked


def test_vehicles_glide_between_seconds_and_never_go_back(page, town):
    replay, runs, net = town
    show(page, replay.link(t=0))
    xs = page.evaluate(
        """() => Array.from({ length: 200 }, (_, tenth) =>
          trafficAt(state.data.sides[1], 1 + tenth / 10).find((v) => v.user.id === "east.0").x)"""
    )
    assert np.diff(xs).min() >= 0
    assert 1 < np.diff(xs).max() < 2  # A tenth of a second at about 14 m/s.
    assert xs[100] == pytest.approx(place_of(net, logged_at(runs[1], 11)["east.0"])[0], abs=0.1)


def test_delay_ends_at_the_summarys_and_queues_average_to_the_logs(page, town):
    replay, runs, _ = town
    show(page, replay.link(t=0))
    page.keyboard.press("End")
    drawn(page)
    for side, run in enumerate(runs):
        pane = page.locator(".pane").nth(side)
        delay_s = float(pane.locator("[data-total=mean_delay_s]").text_content())
        assert delay_s == pytest.approx(run.summary["mean_delay_s"], abs=0.06)
        arrived = pane.locator("[data-total=arrived]").text_content()
        assert int(arrived) == run.summary["vehicles_arrived"]
        standing = page.evaluate("(side) => state.data.sides[side].totals.standing", side)
        logged_s = (run.network.queue_veh * run.network.duration_s).sum()
        assert sum(standing) == pytest.approx(logged_s, rel=0.03)


def test_playing_scrubbing_panning_and_zooming_by_mouse_and_keyboard(page, town):
    page.clock.install()
    show(page, town[0].link(t=20, speed=5))

    def now(name):
        return page.evaluate("(name) => state[name]", name)

    page.clock.pause_at(page.evaluate("() => Date.now() / 1000 + 1"))
    page.click("#play")
    page.clock.run_for(400)
    assert now("time") == pytest.approx(22, abs=0.2)
    page.keyboard.press("Space")
    paused_s = now("time")
    page.clock.run_for(100)
    assert now("time") == paused_s
    for key in (".", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    page.clock.run_for(20)
    assert (page.text_content("#clock"), page.input_value("#speed")) == ("0:00:33", "10")

    chart = page.locator("#chart").bounding_box()
    page.mouse.move(chart["x"] + chart["width"] / 2, chart["y"] + 30)
    page.mouse.down()
    assert now("time") == pytest.approx(END_S / 2, abs=4)
    page.mouse.move(chart["x"] + chart["width"] + 5, chart["y"] + 30)
    page.mouse.up()
    assert now("time") == END_S - 1

    x, scale = now("x"), now("scale")
    page.mouse.move(200, 300)
    page.mouse.down()
    page.mouse.move(260, 300)
    page.mouse.up()
    assert (now("x"), now("chosen")) == (pytest.approx(x - 60 / scale), None)
    page.keyboard.press("d")
    assert now("x") == pytest.approx(x + 20 / scale)
    page.dispatch_event(".traffic", "wheel", {"deltaY": -400})
    assert now("scale") == pytest.approx(math.e * scale)
    page.keyboard.press("0")
    assert (now("x"), now("scale")) == (x, scale)


def test_a_click_on_a_signal_shows_decisions_and_logged_values_as_text(page, town):
    replay, runs, net = town
    show(page, replay.link(t=37))
    page.locator(".traffic").first.click(position=on_screen(page, 0, *net.getNode("A0").getCoord()))
    drawn(page)
    assert page.text_content("#panel h2") == MARKUP
    assert page.locator("#panel h3").all_text_contents() == ["native", "Swap"]
    assert page.locator("#panel dt, #panel dd").all_text_contents() == ["tens", "3", MARKUP, MARKUP]
    decision = [row for row in rows(runs[1], "decisions") if float(row["time_s"]) <= 37][-1]
    start = f"0:00:{float(decision['time_s']):.0f} asks for phase {decision['requested']}"
    assert page.locator("#panel li").first.text_content().startswith(start)
    assert page.locator("img").count() == 0
    page.keyboard.press("Escape")
    assert page.is_hidden("#panel")


def test_a_link_brings_back_the_view_and_says_what_is_wrong_with_it(page, town):
    replay = town[0]
    show(page, replay.link(t=10, vehicle="__proto__", colour="class"))
    assert page.locator("#legend span").all_text_contents() == ["bus", "passenger", "pedestrian"]
    assert "coach (bus)" in page.text_content("#panel")
    page.keyboard.press("+")
    read = (
        "() => [state.time, state.x, state.y, state.colour, state.chosen, state.scale.toFixed(1)]"
    )
    before = page.evaluate(read)
    page.click("#link")
    link = page.url
    page.goto("about:blank")
    show(page, link)
    assert page.evaluate(read) == before
    show(page, replay.link(t="noon", signal=MARKUP))
    assert page.text_content("#message") == (
        f'In the link, t must be a number. There is no signal "{MARKUP}" in this replay.'
    )


class Detour(phasepath.Router):
    def route(self, vehicle, traffic):
        if vehicle.link == "A0B0":
            return ["A0B0", "B0B1", "B1A1", "A1A0", "A0B0", "B0right0"]
        return None


def test_a_click_on_a_vehicle_shows_its_route_and_reroutes(page, tmp_path):
    target = scenario(tmp_path, flow("car", "left0A0", "B0right0", 500), size=2, end=70)
    flags = {"routing": Detour, "controller": "actuated"}
    run = run_here(target, tmp_path / "run", settings={"logs.trajectories": True}, **flags)
    show(page, replay_here(target, out=tmp_path / "out", **flags).link(t=8, colour="guidance"))
    net = sumolib.net.readNet(str(tmp_path / "grid.net.xml"))
    x, y = place_of(net, logged_at(run, 8)["car.0"])
    page.locator(".traffic").click(position=on_screen(page, 0, x - 2, y))
    drawn(page)
    entered_s = min(float(r["time_s"]) for r in rows(run, "trajectories") if r["link"] == "A0B0")
    assert page.text_content("#panel h2") == "Vehicle car.0"
    assert page.locator("#panel li").all_text_contents() == [
        "0:00:00Route: left0A0 → A0B0 → B0right0",
        f"0:00:{entered_s:.0f}New route: left0A0 → A0B0 → B0B1 → B1A1 → A1A0 → A0B0 → B0right0",
    ]
    assert page.text_content("#legend") == "guided, and rerouted"


def test_the_reports_link_leads_to_the_moment_and_the_place_of_a_lock(page, tmp_path):
    settings = {"logs.trajectories": True, "simulation.gridlock_s": 100}
    run = run_here(ring(tmp_path), tmp_path / "run", settings=settings)
    study = phasepath.open_study(run.folder)
    write_page(study.files, Page("ring", "", conclude(study), [], []))
    assert "phasepath replay ." in (run.folder / "report.html").read_text("utf-8")
    replay_here(run)
    page.goto((run.folder / "report.html").as_uri())
    page.click("text=Watch the gridlock of native")
    page.wait_for_selector("#play[aria-pressed=false]")
    time_s, x, y, lock_s = page.evaluate(
        "() => [state.time, state.x, state.y, state.data.sides[0].lock.time_s]"
    )
    # The lock closes when the last of its links first holds a vehicle that never moves again.
    logged = run.table("trajectories")
    last = logged[logged.time_s == logged.time_s.max()].set_index("vehicle")
    moved_s = logged[logged.speed_mps > 0.1].groupby("vehicle").time_s.max()
    closed_s = max(moved_s[last.index[last.link == link]].min() for link in RING)
    assert (lock_s, time_s) == (pytest.approx(closed_s, abs=2), lock_s - 20)
    network = phasepath.read_network(next(iter(run.manifest["inputs"])))
    corners = [network.junctions[name].position for name in "1234"]
    assert (x, y) == pytest.approx(np.mean(corners, axis=0), abs=2)


def test_a_notebooks_cell_plays_the_page(page, town):
    page.set_content(town[0]._repr_html_())
    cell = page.frame_locator("iframe")
    cell.locator("body:not(.loading)").wait_for()
    cell.locator("#chart").press("End")
    cell.locator("#clock", has_text="0:02:29").wait_for()
    cell.locator("#link").click()
    assert "replay.html: #t=149" in cell.locator("#message").text_content()


def test_an_animation_holds_the_frames_that_the_page_draws(page, town, tmp_path):
    replay, link = town[0], town[0].link(t=30, signal="A0", speed=20)

    async def in_a_notebook():
        return replay.save_animation(tmp_path / "clip.gif", link, seconds=1, width=400)

    with ThreadPoolExecutor(1) as thread:  # This thread's event loop is the browser's.
        clip = Image.open(thread.submit(asyncio.run, in_a_notebook()).result())
    page.set_viewport_size({"width": 1280, "height": 800})
    show(page, link)
    assert (clip.n_frames, clip.info["duration"], clip.info["loop"], clip.width) == (13, 80, 0, 400)
    clip.seek(12)
    pixels = page.evaluate("(time) => new Film(400).draw(time).data.join()", 30 + 12 * 0.08 * 20)
    drawn_pixels = np.array(pixels.split(","), dtype=int).reshape(clip.height, 400, 4)
    assert np.abs(drawn_pixels - np.asarray(clip.convert("RGBA"))).max() < 40
