"""How a timing search's best plan improved."""

from matplotlib.figure import Figure

from phasepath.analysis.figures.style import MOST_LINES, legend, look, panels
from phasepath.optimization.objectives import MEASURES
from phasepath.optimization.results.search_results import EXISTING, SearchResults

_TITLES = {
    "queue": ("On the queue model", "Plans screened in the round"),
    "meso": ("On the mesoscopic model", "Plans screened in the round"),
    "micro": ("In SUMO", "Runs"),
}


def convergence(search: SearchResults) -> Figure:
    """A panel for each model that the search used, and a line for each search and round."""
    table = search.convergence
    models = [model for model in _TITLES if model in set(table["model"])]
    figure, all_axes = panels(len(models), 3.1)
    for axes, model in zip(all_axes, models, strict=True):
        for index, tried in enumerate(search.manifest.tried[: MOST_LINES - 1], 1):
            rows = table[(table["model"] == model) & (table["name"] == tried.name)]
            for _, own in rows.groupby(["from_s", "round"]):
                dots = {"marker": "o", "markersize": 2.5} if model == "micro" else {"linewidth": 1}
                axes.step(
                    own["tried"], own["value"], where="post", gid=tried.name, **look(index), **dots
                )
        if model == "micro" and table["from_s"].nunique() == 1:
            axes.axhline(search.manifest.existing, gid=EXISTING, **look(0))
        axes.locator_params("x", integer=True)
        axes.set(title=_TITLES[model][0], xlabel=_TITLES[model][1], xlim=(0, None))
    all_axes[0].set_ylabel(MEASURES[search.objective].label)
    legend(figure, all_axes)
    return figure
