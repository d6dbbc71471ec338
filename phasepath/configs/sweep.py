"""The `[sweep]` table of an experiment: what `phasepath compare` varies."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from phasepath.configs.values import (
    Amount,
    Seed,
)
from phasepath.errors import unknown
from phasepath.files.toml import InputFile, Table

MAX_RUNS = 100_000

Region = tuple[float, float, float, float] | tuple[str, ...]
"""A box of `[west, south, east, north]` in the network's metres, or a list of links."""

_SHORT_KEYS = {
    "controller.name": "controller",
    "routing.name": "routing",
    "routing.share": "share",
}


class SweepConfig(Table):
    """Every other key is a key of the experiment, with the list of values to try."""

    model_config = ConfigDict(extra="allow")

    seeds: int | tuple[Seed, ...] = 5
    """A number N for seeds 1 to N, or the seeds themselves."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of keys that change together."""
    baseline: str | None = None
    metric: str = "mean_delay_s"
    within: tuple[str, ...] | None = None
    """The factors that are held equal in each ranking. By default, those of roads and traffic."""
    warmup_s: Amount = 0
    region: Region | None = None
    files: tuple[InputFile, ...] = ()
    """Files that plugins open on their own."""

    @field_validator("seeds", mode="before")
    @classmethod
    def _some_seeds(cls, seeds: Any) -> Any:
        listed = isinstance(seeds, list | tuple | range)
        if not listed and (isinstance(seeds, bool) or not isinstance(seeds, int)):
            raise ValueError(f"should be a number of seeds or a list of them, not {seeds!r:.60}.")
        count = len(seeds) if listed else seeds
        if not 1 <= count <= MAX_RUNS:
            raise ValueError(f"a study takes from 1 to {MAX_RUNS:,} seeds, not {count:,}.")
        if listed and len(set(map(repr, seeds))) < count:
            raise ValueError("a seed is listed twice.")
        return tuple(seeds) if listed else seeds

    @model_validator(mode="after")
    def _keys_of_an_experiment(self) -> Self:
        from phasepath.configs.schema import Experiment  # It holds this table.

        sections = {*Experiment.model_fields, "share"} - {"sweep", "format_version", "description"}
        for key, values in self.axes.items():
            if (section := key.partition(".")[0]) not in sections:
                raise ValueError(unknown("key", section, {*sections, *type(self).model_fields}))
            if not values:
                raise ValueError(f"{key} has no values.")
        return self

    @property
    def seed_list(self) -> tuple[int, ...]:
        return tuple(range(1, self.seeds + 1)) if isinstance(self.seeds, int) else self.seeds

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each dotted key."""
        return {key: as_list(value) for key, value in _leaves(self.model_extra or {}, ())}

    @property
    def case_settings(self) -> dict[str, dict[str, Any]]:
        # A mix's shares mean something only together, so a case's mix replaces the file's.
        return {name: dict(_leaves(case, ("mix",))) for name, case in self.cases.items()}


def factor_name(key: str) -> str:
    """The name under which a key appears in a study's tables."""
    return _SHORT_KEYS.get(key, key)


def as_list(values: Any) -> list[Any]:
    """Values in any container, or a single one, as a list."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, list | tuple | range) else [values]


def _leaves(
    table: Mapping[str, Any], whole: tuple[str, ...], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        key = prefix + (f'"{name}"' if prefix and "." in name else name)
        if isinstance(value, Mapping) and value and key.rpartition(".")[2] not in whole:
            yield from _leaves(value, whole, f"{key}.")
        else:
            is_level = key == "demand" and all(isinstance(v, int | float) for v in as_list(value))
            yield "demand.scale" if is_level else factor_name(key), value
