"""The grid of controller by router, on runs whose figures are made up."""

from types import SimpleNamespace

import pandas as pd
import pytest
from scipy import stats

import phasepath
from phasepath.analysis.design import StudyDesign, Variant
from phasepath.analysis.joint import joint_grids
from phasepath.analysis.report.joint import joint
from tests.runs import flow, scenario

DELAYS_S = {
    ("native", "native", 0.0): [100, 110, 120],
    ("actuated", "native", 0.0): [70, 81, 89],
    ("native", "dtr", 0.5): [80, 92, 98],
    ("actuated", "dtr", 0.5): [60, 70, 83],
}
PAIR = "actuated", "dtr 50%"


def study_of(values, metric="mean_delay_s", others=lambda controller, router: [{}]):
    variants, rows = [], []
    for (controller, router, share), by_seed in values.items():
        for more in others(controller, router):
            factors = {"controller": controller, "routing": router, "share": share, **more}
            strategy = " ".join(map(str, factors.values()))
            variants.append(Variant(strategy=strategy, factors=factors, runs={}))
            for seed, value in enumerate(by_seed):
                status = "failed" if value is None else "finished"
                own = {"seed": seed, "strategy": strategy, "status": status, metric: value}
                rows.append(factors | own | {"condition": ""})
    design = StudyDesign(name="x", metric=metric, baseline=variants[0].strategy, variants=variants)
    return SimpleNamespace(runs=pd.DataFrame(rows), design=design, is_single_run=False)


def grids_of(*arguments, **keys):
    study = study_of(*arguments, **keys)
    return list(joint_grids(study.runs, study.design))


@pytest.mark.parametrize(("metric", "sign"), [("mean_delay_s", 1), ("mean_speed_mps", -1)])
def test_gains_are_paired_by_seed_and_positive_where_the_pair_is_better(metric, sign):
    (grid,) = grids_of(DELAYS_S, metric)
    ((pair, gains),) = grid.gains().items()
    assert pair == PAIR
    by_hand = [[40, 40, 37], [10, 11, 6], [20, 22, 15], [-10, -7, -16]]
    for found, savings in zip(gains, by_hand, strict=True):
        test = stats.ttest_1samp([sign * saving for saving in savings], 0)
        assert (found.low, found.high) == pytest.approx(tuple(test.confidence_interval()))


def test_each_other_setting_has_a_grid_which_the_baseline_is_part_of():
    def heard(controller, router):
        return [{}] if controller == router else [{"sensing.share": x} for x in (0.2, 1.0)]

    grids = grids_of(DELAYS_S, others=heard)
    assert [grid.title for grid in grids] == ["sensing.share=0.2", "sensing.share=1"]
    assert [list(grid.gains()) for grid in grids] == [[PAIR], [PAIR]]


def test_a_study_of_controllers_alone_has_no_grid():
    assert not grids_of({key: values for key, values in DELAYS_S.items() if key[1] == "native"})


def test_a_failed_run_is_marked_wherever_it_is_missed():
    study = study_of(DELAYS_S | {("native", "dtr", 0.5): [80, 92, None]})
    _, means, gains = joint(study).parts
    assert [[cell.endswith("‡") for cell in row[1:]] for row in means.rows] == [[0, 0], [1, 0]]
    ((name, *cells),) = gains.rows
    assert name == "actuated + dtr 50% ‡"
    assert [cell.text.split()[0] for cell in cells] == ["+39.0", "+9.00", "+21.0", "−8.50"]


def test_a_real_study_has_the_section(tmp_path):
    config = scenario(tmp_path, flow("a", "left0A0", "B1top1", 5), size=2, end=60)
    plugins = {"controller": ["native", "actuated"], "routing": ["native", "shortest_path"]}
    study = phasepath.compare(config, **plugins, seeds=1, jobs=1, report=False, out=tmp_path / "s")
    _, means, gains = joint(study).parts
    delay_s = study.run("actuated + shortest_path").summary["mean_delay_s"]
    assert [row[0] for row in means.rows] == ["no guidance", "shortest_path 100%"]
    assert float(means.rows[1][2]) == pytest.approx(delay_s, abs=0.05)
    assert [row[0] for row in gains.rows] == ["actuated + shortest_path 100%"]
