"""The options of `monte_carlo`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

import nexus

Hours = Annotated[float, Field(ge=0)]
Names = Annotated[list[str], BeforeValidator(lambda own: [own] if isinstance(own, str) else own)]

USUAL_SAMPLES = 500
MOST_SAMPLES = 200_000  # on the way to a precision, unless `draws` says otherwise


class Options(nexus.Options):
    """The options of `monte_carlo`."""

    draws: int | None = Field(
        None,
        ge=1,
        description=f"How often each weather year is simulated. Unset, there are about "
        f"{USUAL_SAMPLES} samples in all, or with `precision` up to {MOST_SAMPLES:,}.",
    )
    seed: int = Field(0, ge=0, description="Runs with the same seed share their outages.")
    precision: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Stop once the focus zone's EENS has this relative standard error.",
    )
    credit: Names = Field(
        [],
        description="Units, technologies of the focus zone, or borders such as `DE>CH`, whose "
        "capacity credit is wanted.",
    )
    lole_target: Hours | dict[str, Hours] | None = Field(
        None, description="The most short hours a year in the focus zone; or a value by zone."
    )
    scheduler: str | None = Field(
        None,
        description="The address of a Dask scheduler that simulates the samples. Unset, they go "
        "to this machine's cores.",
    )
