"""Links drawn on a matplotlib Axes, for maps of any kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from phasepath.arrays import FloatArray
from phasepath.networks.pockets import block_ends
from phasepath.networks.roads import Link, Network

_MARGIN = 0.04
_POINTS_PER_INCH = 72


def map_figure(network: Network, side_in: float) -> tuple[Figure, Axes]:
    """An empty figure in the network's proportions, whose longer side is this many inches."""
    low, high = bounds(network)
    figure = Figure(figsize=tuple(side_in * (high - low) / max(high - low)))
    FigureCanvasAgg(figure)
    return figure, figure.add_axes((0, 0, 1, 1))


def draw_links(
    axes: Axes,
    network: Network,
    values: Mapping[str, float] | None = None,
    *,
    width_pt: float = 2.0,
    **style: Any,
) -> LineCollection:
    """Draw the links, the two directions of a road side by side, and frame the whole network.

    Without `values` every link is drawn in one colour. With them only their links are drawn,
    coloured by value, and the result can be given to `Figure.colorbar`. `style` goes to
    matplotlib's `LineCollection`: `color`, `cmap`, `norm`, `zorder` and so on.
    """
    _frame(axes, network)
    shift_m = _driving_side(network) * 0.6 * width_pt * metres_per_point(axes)
    links = network.links.values() if values is None else [network.links[n] for n in values]
    if values is None:
        style.setdefault("color", "0.75")
    else:
        style["array"] = np.array(list(values.values()), dtype=float)
    style.setdefault("linewidths", width_pt)
    alone = set(one_way(network))
    lines = [shifted(centre_line(network, k), 0.0 if k.id in alone else shift_m) for k in links]
    collection = LineCollection(lines, **style)
    axes.add_collection(collection, autolim=False)
    return collection


def bounds(network: Network) -> tuple[FloatArray, FloatArray]:
    """The lower left and upper right corners of a network, with a margin."""
    points = np.concatenate([centre_line(network, link) for link in network.links.values()])
    margin = _MARGIN * np.ptp(points, axis=0).max()
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _frame(axes: Axes, network: Network) -> None:
    """Fit the axes to a network, to scale and without ticks."""
    low, high = bounds(network)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def metres_per_point(axes: Axes) -> float:
    """The scale of framed axes."""
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    inches = np.array(axes.bbox.size) / axes.figure.dpi
    return float((spans / inches).max()) / _POINTS_PER_INCH


def centre_line(network: Network, link: Link) -> FloatArray:
    """A link's shape, from the middle of one junction to the middle of the next."""
    start, end = (network.junctions[junction].position for junction in (link.start, link.end))
    return np.array([start, *link.shape[1:-1], end])


def one_way(network: Network) -> list[str]:
    """The links that have none beside them in the opposite direction."""
    ends = block_ends(network)
    pairs = set(ends.values())
    return [link for link, (start, end) in ends.items() if (end, start) not in pairs]


def _driving_side(network: Network) -> int:
    """1 where traffic keeps right, −1 where it keeps left, as the links' shapes show."""
    votes = 0.0
    for link in network.links.values():
        start, *_, end = centre_line(network, link)
        along, across = end - start, np.mean([link.shape[0], link.shape[-1]], axis=0) - start
        if len(link.shape) == 2:
            votes += np.sign(round(along[1] * across[0] - along[0] * across[1]))
    return -1 if votes < 0 else 1


def shifted(line: FloatArray, right_m: float) -> FloatArray:
    """A line moved to its right."""
    steps = np.diff(line, axis=0)
    steps /= np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
    along = (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2
    moved: FloatArray = line + right_m * along[:, ::-1] * [1, -1]
    return moved


def draw_scale_bar(axes: Axes) -> None:
    """A bar of a round length below the lower left corner."""
    left, right = axes.get_xlim()
    power = 10 ** np.floor(np.log10((right - left) / 6))
    length_m = max(n * power for n in (1, 2, 5) if n * power <= (right - left) / 6)
    ends = np.array([0, length_m]) + left + _MARGIN * (right - left)
    along_bottom = axes.get_xaxis_transform()
    axes.plot(ends, [0, 0], "|-k", linewidth=1.2, transform=along_bottom, clip_on=False)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.annotate(
        label,
        (ends[1], 0),
        (6, 0),
        xycoords=along_bottom,
        textcoords="offset points",
        va="center",
        fontsize=9,
        annotation_clip=False,
    )
