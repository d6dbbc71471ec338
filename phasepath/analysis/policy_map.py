"""A map of the links that a policy may take."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from phasepath.networks.maps.drawing import draw_links, draw_scale_bar, map_figure
from phasepath.networks.roads import Network

_SIDE_INCHES = 11


def policy_map(
    network: Network,
    usage: Mapping[str, float],
    origins: Sequence[str],
    destinations: Sequence[str],
    title: str,
) -> Figure:
    """The network in grey, and on it each link of `usage` by the probability that it is used."""
    figure, axes = map_figure(network, _SIDE_INCHES)
    width, height = figure.get_size_inches()
    draw_links(axes, network, linewidths=0.9)
    rising = dict(sorted(usage.items(), key=lambda item: item[1]))
    used = draw_links(
        axes,
        network,
        rising,
        linewidths=[1.5 + 3 * min(share, 1) for share in rising.values()],
        cmap=ListedColormap(colormaps["plasma"](np.linspace(0.85, 0, 256))),
        norm=Normalize(0, 1),
        capstyle="round",
        zorder=3,
    )
    signals = {c.junction for connections in network.signals.values() for c in connections}
    marks = (
        ("signal", signals, "o", "#1a9850", 16),
        ("origin", {network.links[link].start for link in origins}, "o", "white", 110),
        ("destination", {network.links[link].end for link in destinations}, "*", "white", 260),
    )
    for label, junctions, marker, colour, area in marks:
        if junctions:
            x, y = np.array([network.junctions[name].position for name in sorted(junctions)]).T
            edge = "none" if label == "signal" else "black"
            axes.scatter(x, y, area, colour, marker=marker, edgecolors=edge, label=label, zorder=4)
    draw_scale_bar(axes)
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0), ncols=3, frameon=False, fontsize=9)
    bar = figure.add_axes((1 + 0.1 / width, 0.5 - 1.2 / height, 0.15 / width, 2.4 / height))
    figure.colorbar(used, cax=bar, label="probability of use")
    axes.set_title(title, loc="left", parse_math=False)
    return figure
