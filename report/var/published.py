"""The figures of a publication, as a study file gives them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field

from ...errors import require_known, unknown
from ...estimation.runtime.settings import Real, Settings, Whole
from ..frame.language import Worded

ByName = dict[str, Real]


class PublishedModel(Settings):
    theil_u: ByName = Field(default_factory=dict)
    theil_u_changes: ByName = Field(default_factory=dict)
    matrix: dict[str, ByName] = Field(default_factory=dict)
    """The entries of A off its diagonal, by row and column."""
    shares: dict[str, dict[Annotated[Whole, Field(ge=0)], dict[str, Annotated[Real, Field(ge=0, le=1)]]]] = Field(
        default_factory=dict
    )
    """By variable, horizon and shock."""
    price_level_test: tuple[Real, ...] = ()
    """The p-values, for the whole sample and from each break on."""

    def _names(self) -> Iterator[str]:
        yield from (*self.theil_u, *self.theil_u_changes, *self.matrix, *self.shares)
        yield from (name for row in self.matrix.values() for name in row)
        yield from (name for steps in self.shares.values() for shocks in steps.values() for name in shocks)


class Claim(Settings):
    """A finding in words, and the figure of ours that bears on it, for the model that the report leads with."""

    text: Worded
    measure: Literal["response", "cumulative", "share", "difference", "ratio"]
    shock: str
    response: str
    horizon: Annotated[Whole, Field(ge=0)]
    value: Real | None = None
    """The publication's own figure, in the unit that the report shows."""


class Published(Settings):
    source: Worded
    models: dict[str, PublishedModel] = Field(default_factory=dict)
    scenarios: dict[str, dict[str, ByName]] = Field(default_factory=dict)
    """Means, by scenario, variable and period."""
    findings: tuple[Claim, ...] = ()

    @property
    def has_only_figures(self) -> bool:
        """Then the study is no replication, and they are a yardstick for its own answer."""
        return not (self.models or self.scenarios) and all(claim.value is not None for claim in self.findings)


def check_published(
    published: Published,
    variables: Mapping[str, Sequence[str]],
    scenarios: Sequence[str],
    shocks: Sequence[str],
    others: Sequence[str],
) -> None:
    """`variables` are each model's, and `shocks` the first's. Findings may be of `others`: quotations and ratios."""
    first, known = next(iter(variables.values())), ["baseline", *scenarios]
    require_known("scenario", published.scenarios, known, "[published]")
    named = [name for means in published.scenarios.values() for name in means]
    require_known("shock", [claim.shock for claim in published.findings], shocks, "[published]")
    require_known("variable", named, first, "[published]")
    require_known("variable", (claim.response for claim in published.findings), [*first, *others], "[published]")
    for model, figures in published.models.items():
        if model not in variables:
            raise unknown("model", model, variables, "[published]")
        for name in figures._names():
            if name not in (*variables[model], *shocks):
                raise unknown("variable", name, variables[model], f"[published.models.{model}]")


def published_without(published: Published, models: Sequence[str], variables: Sequence[str]) -> Published | None:
    def kept(table: Mapping[str, object], gone: Sequence[str]) -> dict[str, object]:
        return {name: value for name, value in table.items() if name not in gone}

    changes = {
        "models": kept(published.models, models),
        "scenarios": {name: kept(means, variables) for name, means in published.scenarios.items()},
        "findings": tuple(claim for claim in published.findings if not {claim.shock, claim.response} & {*variables}),
    }
    return published.model_copy(update=changes) if any(changes.values()) else None
