"""A picture of a network: its streets, their names and who gives way."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from phasepath.arrays import FloatArray
from phasepath.networks.maps.drawing import (
    centre_line,
    draw_links,
    draw_scale_bar,
    map_figure,
    metres_per_point,
    one_way,
)
from phasepath.networks.pockets import split_junctions
from phasepath.networks.roads import Link, Network

_SIDE_INCHES = 13
_MOST_IDS = 70
_MOST_NAMES = 80
_NAME_PT = 7.5
_ARROW = np.array([[4.5, 0], [-4.5, 3.2], [-4.5, -3.2]])
_ARROW_SPACING_PT = 22
_CONTROLS = (
    ("signal", "o", "#1a9850", "traffic_light"),
    ("stop signs on the minor street", "^", "#d73027", "priority_stop"),
    ("all-way stop", "8", "#7b3294", "allway_stop"),
    ("rail signal or level crossing", "x", "0.3", "rail_"),
)


def network_figure(network: Network, title: str) -> Figure:
    """Streets by their lanes, with one-way arrows, junctions' controls, ids and names."""
    figure, axes = map_figure(network, _SIDE_INCHES)
    size = float(np.clip(25 / math.sqrt(len(network.links)), 0.45, 1.5))
    links = network.links.values()
    lanes = [sum(lane.carries_vehicles for lane in link.lanes) for link in links]
    draw_links(
        axes,
        network,
        width_pt=2 * size,
        linewidths=[size * (0.4 + 0.5 * min(count, 3)) for count in lanes],
        color=[_colour(link, count) for link, count in zip(links, lanes, strict=True)],
    )
    _draw_controls(axes, network, size)
    _draw_arrows(axes, network, size)
    _draw_ids(axes, network)
    _draw_names(axes, network)
    draw_scale_bar(axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", bbox_to_anchor=(1, 0), ncols=5, frameon=False, fontsize=9)
    counts = f"links: {len(network.links):,}, signals: {len(network.signals):,}"
    axes.set_title(f"{title}  ({counts})", loc="left", parse_math=False)
    return figure


def _colour(link: Link, lanes: int) -> str:
    if not link.allows("passenger"):
        return "#c6dbef"
    return "0.35" if lanes > 1 else "0.6"


def _draw_controls(axes: Axes, network: Network, size: float) -> None:
    for label, marker, colour, kind in _CONTROLS:
        points = [j.position for j in network.junctions.values() if j.kind.startswith(kind)]
        area = (9 if label == "signal" else 6) ** 2 * size**1.5
        if points:
            x, y = np.array(points).T
            axes.scatter(x, y, area, colour, marker=marker, label=label, zorder=4)


def _middle(line: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The point halfway along a line, and the unit vector along it there."""
    steps = np.diff(line, axis=0)
    lengths = np.maximum(np.hypot(*steps.T), 1e-9)
    reached = np.cumsum(lengths)
    n = int(np.searchsorted(reached, reached[-1] / 2))
    along = steps[n] / lengths[n]
    return line[n + 1] - along * (reached[n] - reached[-1] / 2), along


def _draw_arrows(axes: Axes, network: Network, size: float) -> None:
    scale = metres_per_point(axes)
    cells = {}  # One arrow to a cell of the page, from its longest link.
    for link in sorted(map(network.links.__getitem__, one_way(network)), key=lambda k: k.length_m):
        point, along = _middle(centre_line(network, link))
        if link.length_m > 8 * scale and link.allows("passenger"):
            turned = _ARROW @ [along, along[::-1] * [-1, 1]]
            cells[tuple(point // (_ARROW_SPACING_PT * scale))] = point + size * scale * turned
    heads = list(cells.values())
    if heads:
        axes.add_collection(PolyCollection(heads, color="#2166ac", linewidths=0, zorder=3), False)
        axes.scatter([], [], 30, "#2166ac", marker=">", label="one way")


def _draw_ids(axes: Axes, network: Network) -> None:
    splits = split_junctions(network)
    junctions = [j for j in network.junctions.values() if j.id not in splits]
    if len(junctions) <= _MOST_IDS and all(len(junction.id) <= 16 for junction in junctions):
        for junction in junctions:
            axes.annotate(
                junction.id,
                junction.position,
                (5, 5),
                textcoords="offset points",
                fontsize=8,
                fontweight="bold",
                parse_math=False,
            )


def _draw_names(axes: Axes, network: Network) -> None:
    """Each street's name once, the largest streets first, wherever it covers no other name."""
    streets: dict[str, list[Link]] = defaultdict(list)
    for link in network.links.values():
        if link.name and link.allows("passenger"):
            streets[link.name].append(link)
    extent = {name: sum(k.length_m * len(k.lanes) for k in streets[name]) for name in streets}
    scale = metres_per_point(axes)
    taken = np.full((1, 2), np.inf)
    for name in sorted(streets, key=lambda name: -extent[name])[:_MOST_NAMES]:
        half_m = 0.3 * _NAME_PT * len(name) * scale
        if sum(link.length_m for link in streets[name]) < 2 * half_m:
            continue
        for link in sorted(streets[name], key=lambda link: -link.length_m):
            point, along = _middle(centre_line(network, link))
            along = along if along[0] > -1e-6 and along[1] > -0.999 else -along
            point = point + along[::-1] * [-1, 1] * (_NAME_PT + 2) * scale
            covered = point + np.linspace(-half_m, half_m, len(name))[:, None] * along
            if np.linalg.norm(covered[:, None] - taken, axis=2).min() > 1.3 * _NAME_PT * scale:
                taken = np.vstack([taken, covered])
                axes.text(
                    point[0],
                    point[1],
                    name,
                    rotation=math.degrees(math.atan2(along[1], along[0])),
                    rotation_mode="anchor",
                    ha="center",
                    va="center",
                    fontsize=_NAME_PT,
                    parse_math=False,
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                    zorder=5,
                )
                break
