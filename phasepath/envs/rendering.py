"""A picture of a running simulation, drawn without a screen."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS
from phasepath.networks.roads import Point

if TYPE_CHECKING:
    from phasepath.bridge.simulation import Simulation

Frame: TypeAlias = NDArray[np.uint8]
"""An image, as rows × columns × red, green and blue."""

_MARGIN_M = 90
_OVERLAP_M = 0.4  # Without it, the ground shows between lanes.
_LONGER_SIDE_PX, _LEAST_SIDE_PX = 960, 320
_BLOCK_PX = 16  # Video codecs want sides that are multiples of this.
_OVERSAMPLING = 2  # Pillow draws without smoothing, so we draw larger and shrink the picture.

_GROUND, _ROAD, _PAVEMENT, _INK = "#1f2624", "#565b63", "#80858a", "#ffffff"
_MOVING, _QUEUED, _WALKER = "#ffffff", "#56b4e9", "#cc79a7"
_LIGHTS = {"G": "#00d26a", "g": "#00964b", "y": "#ffd000", "Y": "#ffd000"}
_RED = "#f5382e"


class Renderer:
    """Draws the roads round some signals, with the lights, the vehicles and the clock.

    It asks SUMO and not the signals' sensors, so it shows every vehicle and changes no observation.
    """

    def __init__(self, simulation: "Simulation", signals: Iterable[str]) -> None:
        self._simulation, self._sumo = simulation, simulation.sumo
        lane, lights = self._sumo.lane, self._sumo.trafficlight
        self._shapes = {name: lane.getShape(name) for name in lane.getIDList()}
        self._heads = {name: lights.getControlledLinks(name) for name in lights.getIDList()}
        stop_lines = [
            self._shapes[way[0]][-1] for s in signals for head in self._heads[s] for way in head
        ]
        low, high = np.min(stop_lines, axis=0) - _MARGIN_M, np.max(stop_lines, axis=0) + _MARGIN_M
        px_per_m = _LONGER_SIDE_PX / max(high - low)
        sides_px = np.maximum((high - low) * px_per_m, _LEAST_SIDE_PX)
        self._size = [round(side / _BLOCK_PX) * _BLOCK_PX * _OVERSAMPLING for side in sides_px]
        self._centre, self._px_per_m = (low + high) / 2, px_per_m * _OVERSAMPLING
        self._font = ImageFont.load_default(18 * _OVERSAMPLING)
        self._roads = self._draw_roads()

    def frame(self) -> Frame:
        """Draw the present second."""
        image = self._roads.copy()
        pen = ImageDraw.Draw(image)
        states = {s: self._sumo.trafficlight.getRedYellowGreenState(s) for s in self._heads}
        for signal, state in states.items():
            self._draw_open_ways(pen, signal, state)
        self._draw_traffic(pen)
        for signal, state in states.items():
            self._draw_stop_lines(pen, signal, state)
        clock = f"{self._simulation.time:g} s"
        pen.text((20, 16), clock, _INK, self._font, stroke_width=5, stroke_fill=_GROUND)
        return np.array(image.reduce(_OVERSAMPLING))

    def _draw_roads(self) -> Image.Image:
        image = Image.new("RGB", (self._size[0], self._size[1]), _GROUND)
        pen, lane = ImageDraw.Draw(image), self._sumo.lane
        for name in self._simulation.network.junctions:
            if len(shape := self._sumo.junction.getShape(name)) > 2:
                pen.polygon(self._pixels(shape), _ROAD)
        for link in self._simulation.network.links.values():
            for own in link.lanes:
                colour = _PAVEMENT if own.allows == {"pedestrian"} else _ROAD
                width_m = lane.getWidth(own.id) + _OVERLAP_M
                self._line(pen, self._shapes[own.id], colour, width_m, least_px=3)
        return image

    def _draw_open_ways(self, pen: ImageDraw.ImageDraw, signal: str, state: str) -> None:
        """A thin line along each way across the junction that is green or yellow."""
        for letter, head in zip(state, self._heads[signal], strict=False):
            for _, exit_lane, inside in head if letter in _LIGHTS else ():
                if exit_lane.startswith(":"):  # A pedestrian crossing.
                    self._line(pen, self._shapes[exit_lane], _LIGHTS[letter], 1.5)
                elif inside:
                    way = [*self._shapes[inside], *self._onward(inside), self._shapes[exit_lane][0]]
                    self._line(pen, way, _LIGHTS[letter], 0.3)

    def _onward(self, inside: str) -> Sequence[Point]:
        """The second part of a turn that has a waiting place inside the junction."""
        following = (link[4] for link in self._sumo.lane.getLinks(inside))
        return next((self._shapes[name] for name in following if name), ())

    def _draw_stop_lines(self, pen: ImageDraw.ImageDraw, signal: str, state: str) -> None:
        """A bar across each lane, divided among the lane's heads."""
        letters: dict[str, list[str]] = {}
        for letter, head in zip(state, self._heads[signal], strict=False):
            for lane, _, _ in head:
                if not lane.startswith(":"):
                    letters.setdefault(lane, []).append(letter)
        for lane, own in letters.items():
            before, end = np.array(self._shapes[lane][-2:])
            along = (end - before) / max(math.dist(before, end), 1e-6)
            width_m = max(self._sumo.lane.getWidth(lane), 5 * _OVERSAMPLING / self._px_per_m)
            left = np.array([-along[1], along[0]]) * width_m
            for index, letter in enumerate(own):
                ends = [end + left * (part / len(own) - 0.5) for part in (index, index + 1)]
                self._line(pen, ends, _LIGHTS.get(letter, _RED), 1, least_px=3)

    def _draw_traffic(self, pen: ImageDraw.ImageDraw) -> None:
        vehicle, person = self._sumo.vehicle, self._sumo.person
        for name in vehicle.getIDList():
            x, y = vehicle.getPosition(name)
            if self._is_in_view((x, y)):
                bearing, length_m = math.radians(vehicle.getAngle(name)), vehicle.getLength(name)
                rear = x - length_m * math.sin(bearing), y - length_m * math.cos(bearing)
                colour = _QUEUED if vehicle.getSpeed(name) < QUEUE_SPEED_MPS else _MOVING
                self._line(pen, [(x, y), rear], colour, vehicle.getWidth(name), least_px=2)
        radius = max(0.5 * self._px_per_m, _OVERSAMPLING)
        for name in person.getIDList():
            if not person.getVehicle(name) and self._is_in_view(place := person.getPosition(name)):
                ((x, y),) = self._pixels([place])
                pen.ellipse((x - radius, y - radius, x + radius, y + radius), _WALKER)

    def _line(
        self,
        pen: ImageDraw.ImageDraw,
        points: Iterable[Point],
        colour: str,
        width_m: float,
        least_px: float = 1,
    ) -> None:
        width_px = math.ceil(max(width_m * self._px_per_m, least_px * _OVERSAMPLING))
        pen.line(self._pixels(points), colour, width_px, joint="curve")

    def _is_in_view(self, point: Point) -> bool:
        ((x, y),) = self._pixels([point])
        return 0 <= x < self._size[0] and 0 <= y < self._size[1]

    def _pixels(self, points: Iterable[Point]) -> list[Point]:
        (centre_x, centre_y), (width, height), scale = self._centre, self._size, self._px_per_m
        return [
            (width / 2 + (x - centre_x) * scale, height / 2 - (y - centre_y) * scale)
            for x, y in points
        ]
