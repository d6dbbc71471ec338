"""One real run, and studies that are made of copies of it."""

import pytest

import phasepath
from phasepath.analysis.design import StudyDesign, Variant
from tests.analysis.copies import SCRIPT, write_run
from tests.runs import CROSS_TRAFFIC, run_here, scenario


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    target = scenario(folder, CROSS_TRAFFIC, end=420)
    return run_here(target, folder / "run", settings={"logs.trajectories": True})


@pytest.fixture
def study_of(run, tmp_path):
    def made(delays):
        """For a strategy, or one with its demand: each seed's delay, summary keys or failure."""
        variants, folder = [], tmp_path / "study"
        for number, (key, results) in enumerate(delays.items()):
            strategy, demand = key if isinstance(key, tuple) else (key, None)
            names = {seed: f"run{number}-{seed}" for seed in range(1, len(results) + 1)}
            for name, result in zip(names.values(), results, strict=True):
                write_run(run, folder / "runs" / name, result)
            factors = {"controller": strategy, "routing": "native", "share": 0.0}
            factors |= {"demand.scale": demand} if demand else {}
            condition = f"demand ×{demand}" if demand else ""
            variants.append(
                Variant(strategy=strategy, condition=condition, factors=factors, runs=names)
            )
        about = {"name": SCRIPT, "baseline": variants[0].strategy, "within": ["demand.scale"]}
        (folder / "study.json").write_text(
            StudyDesign(variants=variants, **about).model_dump_json()
        )
        return phasepath.open_study(folder)

    return made
