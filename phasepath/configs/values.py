"""The kinds of value that the tables of experiments and street plans share."""

from typing import Annotated, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field

_LARGEST = 10**9  # Above any real value, and low enough that no sum or product overflows.

Item = TypeVar("Item")
Many: TypeAlias = Annotated[
    tuple[Item, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
]
"""A list, or its only entry without the brackets."""

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Positive = Annotated[float, Field(gt=0, le=_LARGEST)]
Count = Annotated[int, Field(ge=0, le=_LARGEST)]
PositiveCount = Annotated[int, Field(ge=1, le=_LARGEST)]
Seconds = Annotated[int, Field(ge=1, le=3600)]
"""A time within a signal's cycle."""
PreRunCount = Annotated[int, Field(ge=0, le=100)]
PositivePreRunCount = Annotated[PreRunCount, Field(ge=1)]
Offset = Annotated[int, Field(ge=-_LARGEST, le=_LARGEST)]
PlanSeconds = Annotated[float, Field(ge=1, le=3600)]
"""A time within the cycle of a fixed plan, which may have a fraction."""
PlanOffset = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
