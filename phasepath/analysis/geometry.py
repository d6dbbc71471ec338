"""The links of a run, from its `geometry.csv`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasepath.analysis.run_results import RunResults
from phasepath.arrays import FloatArray
from phasepath.configs.sweep import Region
from phasepath.errors import InputError, unknown


def read_links(run: RunResults) -> pd.DataFrame:
    """By link, with each shape as an array of points under `points`."""
    links = run.table("geometry").set_index("link")
    shapes = pd.Series([_points(shape) for shape in links["shape_m"]], links.index, dtype=object)
    return links.assign(points=shapes)


def in_region(links: pd.DataFrame, region: Region) -> pd.DataFrame:
    """The links listed, or all that start at a junction inside the box."""
    if all(isinstance(link, str) for link in region):
        check_links(links, list(map(str, region)), "region")
        chosen = links[links.index.isin(region)]
    else:
        west, south, east, north = map(float, region)
        starts = pd.DataFrame([p[0] for p in links["points"]], links.index, ["x", "y"])
        junction = starts.groupby(links["start"]).transform("mean")
        chosen = links[junction["x"].between(west, east) & junction["y"].between(south, north)]
    if chosen.empty:
        points = np.concatenate(list(links["points"]))
        extent = ", ".join(f"{v:.0f}" for v in (*points.min(axis=0), *points.max(axis=0)))
        raise InputError(f"region: it holds no link. The network's box is [{extent}].")
    return chosen


def check_links(links: pd.DataFrame, names: Sequence[str], key: str) -> None:
    for name in names:
        if name not in links.index:
            raise InputError(f"{key}: {unknown('link', name, links.index)}")


def _points(shape: str) -> FloatArray:
    return np.array(shape.replace("(", "").replace(")", "").split(), dtype=float).reshape(-1, 2)
