"""Identification by sign restrictions, with zero and narrative restrictions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ....data.expressions.linear_combinations import uses_only
from ....errors import BrmacroError, Notice
from ....estimation.runtime.limits import require_horizon
from ....estimation.runtime.settings import Whole
from ....translation import translated
from ...core.sample import Sample
from ..long_run_effects import long_run_effects, long_run_notices, whitened_polynomial
from ..scheme import Identifier, Scheme, Situation, identifier_of
from ..shocks import Acceptance, Doubts, Identification, Shocks
from .importance_weights import event_weights, narrative_weights, zero_weights
from .restrictions import Event, Restriction, Restrictions
from .rotations import Rows, search
from .rules import LONG_RUN, Rules

FEWEST_EFFECTIVE = 200
_FEWEST_MET = 10
# A draw's weight is its number of successes, which must be several for weights to be even.
_SUCCESSES_OF_A_DRAW = 6
_TALLIED_TRIES = 10
_FOLLOWING_TRIES = 200


def _events(events: Any) -> Any:
    listed = events if isinstance(events, list | tuple) else [events]
    return [event if isinstance(event, Event) else Event.from_table(event, "the event") for event in listed]


class SignRestrictions(Scheme):
    """Sign restrictions on impulse responses, with any zero and narrative restrictions.

        P = chol(Σ) Q,    Q uniform over the rotations that meet the restrictions

    Draws are weighed by how often their rotations meet them. Shocks that are not named stay unidentified. `Signs` is
    another name for this class.

    Parameters
    ----------
    signs : dict
        By shock, and then by variable or linear combination of variables: "+", "-" or "0" on impact; the same at some
        horizons, such as "- at 0..5", "+ cumulated at 12" or "0 in the long run"; a bound on the response to one
        standard deviation, such as "< 0.5 at 0..2"; or a list of those.
    narrative : list of dict, optional
        Events. Each has a `shock`, a `date`, and either the shock's `sign` or a variable whose surprise it `dominates`:
        more than any other shock does or, if `overwhelmingly`, than all others together. With an `end`, the sign holds
        at every date up to it, and the surprise is the forecast error at the end, from before the first date.
    tries : int, default 10000
        The most rotations for each posterior draw.
    data_units : bool, default False
        Whether the importance weights of zeros take the variables in the data's units, as Arias, Rubio-Ramírez and
        Waggoner do. Results then depend on those units. By default variables count in residual deviations.
    scale : dict, optional
        By shock, a variable and its move on impact, such as {"monetary": {"selic": 1.0}}. Beside it, "by": "median" or
        "peak" scales all draws alike, and "periods": 12, or a list of moves, holds the variable on a path. A plain
        number, such as -1, counts standard deviations. Other shocks are of one.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Arias, Rubio-Ramírez and Waggoner (2018), "Inference based on structural vector autoregressions identified with sign
    and zero restrictions", Econometrica 86.

    Antolín-Díaz and Rubio-Ramírez (2018), "Narrative sign restrictions for SVARs", American Economic Review 108.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> scheme = brmacro.bvar.SignRestrictions(signs={"monetary": {"selic": "+ at 0..2", "inflation": "-"}})
    >>> impact = fit.identify(scheme).responses(0).draws
    >>> bool((impact.sel(response="inflation") < 0).all())
    True
    """

    kind: Literal["sign"] = "sign"
    signs: Annotated[dict[str, dict[str, Rules]], Field(min_length=1)]
    narrative: Annotated[tuple[Event, ...], BeforeValidator(_events), Field(max_length=100)] = ()
    tries: Annotated[Whole, Field(ge=_TALLIED_TRIES, le=10**7)] = 10_000
    data_units: bool = False


@identifier_of.register(SignRestrictions)
class SignIdentifier(Identifier[SignRestrictions]):
    def shock_names(self, variables: list[str]) -> list[str]:
        return list(self.scheme.signs)

    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super().check(sample, foreign)
        Restrictions.of(self.scheme.signs, self.scheme.narrative, sample.variables, len(foreign), sample.dates)

    def restricted(self, kept: list[str], variables: list[str]) -> SignRestrictions:
        def is_kept(text: str | None) -> bool:
            return text is None or uses_only(text, kept, variables, "the identification")

        signs = {shock: {text: own[text] for text in own if is_kept(text)} for shock, own in self.scheme.signs.items()}
        narrative = tuple(event for event in self.scheme.narrative if is_kept(event.dominates))
        return super().restricted(kept, variables).model_copy(update={"signs": signs, "narrative": narrative})

    def identify(self, situation: Situation) -> Identification:
        rules, rows, event_rows = self._rows(situation)
        rotations, counts, tried, hardest = self._search(rules, rows, situation.rng)
        notices: tuple[Notice, ...] = ()
        if any(r.horizon == LONG_RUN for r in [*rules.signs, *rules.zeros]):
            has_effects = np.linalg.det(whitened_polynomial(situation.form)) > 0
            counts, notices = counts * has_effects, long_run_notices(situation.form, has_effects.mean())
        is_met, rate = counts > 0, counts.sum() / (tried * len(counts))
        if is_met.sum() < min(_FEWEST_MET, len(counts) // 2):
            raise BrmacroError(
                f"Only {is_met.sum()} of {len(counts):,} posterior draws can meet the restrictions. The one that "
                f"failed most is [{hardest}]. Loosen it, or ask for more draws."
                if counts.mean() >= _SUCCESSES_OF_A_DRAW
                else f"The restrictions are almost never met: {counts.sum()} of {tried * len(counts):,} rotations were "
                f"accepted (an acceptance rate of {rate:.2g}). The one that failed most is [{hardest}]. "
                "Loosen it, or raise 'tries'."
            )
        weights = counts * event_weights(event_rows)
        if rules.zeros:
            form = situation.form.take(is_met)
            weights[is_met] *= zero_weights(
                form, rotations[is_met], rows.zeros[is_met], rules, situation.foreign, self.scheme.data_units
            )
        if rules.dominances:
            met = rows._replace(effects=rows.effects[is_met], residuals=rows.residuals[is_met])
            weights[is_met] *= narrative_weights(met, rotations[is_met], rules, situation.rng)
        acceptance = Acceptance(float(rate), float(weights.sum() ** 2 / (weights**2).sum()), hardest)
        is_told = (
            not self.scheme.narrative
            or np.c_[event_rows.any(axis=-1), rows.residuals.any(axis=-1)].any(axis=1).mean() > 0.5
        )
        impact = _impact(situation, rules, np.where(is_met[:, None, None], rotations, np.nan))
        doubts = Doubts(notices=(*notices, *_notices(acceptance, len(counts), is_told)))
        return Identification(Shocks(list(self.scheme.signs), impact, acceptance=acceptance), doubts, weights)

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        """Keep the rotation while it meets the restrictions.

        A rotation drawn afresh at each date would average away what is not known of it.
        """
        rules, rows, _ = self._rows(situation)
        is_known = np.isfinite(held).all(axis=(1, 2))[:, None, None]
        rotations = np.linalg.solve(situation.root, np.where(is_known, held, situation.root)).mT[
            :, np.argsort(_columns(rules))
        ]
        rotations, counts = np.ascontiguousarray(rotations), np.zeros(len(held), int)
        search(*rows, _FOLLOWING_TRIES, True, situation.rng, rotations, counts, np.zeros(0, int))
        return _impact(situation, rules, np.where(counts[:, None, None] > 0, rotations, np.nan))

    def _search(
        self, rules: Restrictions, rows: Rows, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, int, str]:
        """Search for rotations.

        Every draw gets the same number of tries: more would flatter those that rarely meet the restrictions.
        """
        draws, n = len(rows.signs), len(rules.blocks)
        checked = [*sorted([*rules.signs, *rules.events], key=lambda r: r.shock), *rules.dominances, *rules.bounds]
        rotations, counts, failures = np.zeros((draws, n, n)), np.zeros(draws, int), np.zeros(len(checked), int)
        search(*rows, tried := _TALLIED_TRIES, False, rng, rotations, counts, failures)
        while tried < self.scheme.tries and counts.mean() < _SUCCESSES_OF_A_DRAW:
            if 10 * tried >= self.scheme.tries and not counts.any():
                break
            growth = min(1.05 * _SUCCESSES_OF_A_DRAW / max(counts.mean(), 1e-9), 10)
            more = min(int(np.ceil(tried * growth)), self.scheme.tries) - tried
            search(*rows, more, False, rng, rotations, counts, failures[:0])
            tried += more
        return rotations, counts, tried, checked[failures.argmax()].label

    def _rows(self, situation: Situation) -> tuple[Restrictions, Rows, np.ndarray]:
        """The restrictions, their rows, and the rows of the narrative events alone.

        An event in another regime has a row of zeros, which any rotation meets.
        """
        rules = Restrictions.of(
            self.scheme.signs, self.scheme.narrative, situation.variables, situation.foreign, situation.dates
        )
        draws, n, _ = situation.root.shape
        horizons = {r.horizon for r in [*rules.signs, *rules.zeros, *rules.bounds]}
        horizon = max(0, *horizons, *(r.span - 1 for r in rules.dominances))
        require_horizon(horizon, draws, n * n * (1 + len(rules.zeros) // 3))
        responses = situation.form.responses(situation.root, horizon)
        if LONG_RUN in horizons:  # it is the index of the last
            responses = np.concatenate([responses, long_run_effects(situation.form)[:, None]], axis=1)

        def on_responses(restrictions: Sequence[Restriction]) -> np.ndarray:
            rows = [(r.sign or 1) * r.weights @ responses[:, r.summed].sum(axis=1) for r in restrictions]
            return np.ascontiguousarray(np.reshape(rows, (-1, draws, n)).swapaxes(0, 1))

        def starts(restrictions: Sequence[Restriction]) -> np.ndarray:
            return np.searchsorted(sorted(r.shock for r in restrictions), np.arange(len(self.scheme.signs) + 1))

        residuals = effects = np.zeros((draws, 0, n))
        if told := [(r, date) for r in [*rules.events, *rules.dominances] for date in r.dates]:
            dates, weights = pd.PeriodIndex([date for _, date in told]), np.array([r.weights for r, _ in told])
            past = situation.past(dates, weights, False)
            residuals, effects = past.whitened * past.counts[..., None], past.effects.copy()
            for row, (r, date) in enumerate(told):
                if date != r.dates[-1]:  # an earlier shock counts by its effect at the event's end
                    effects[:, row] = r.weights @ responses[:, r.dates[-1].ordinal - date.ordinal]
        events, signed = len(rules.events), [*rules.signs, *rules.events]
        event_rows = residuals[:, :events] * np.array([r.sign for r in rules.events])[:, None]
        by_shock = np.argsort([r.shock for r in signed], kind="stable")
        rows = Rows(
            np.ascontiguousarray(np.concatenate([on_responses(rules.signs), event_rows], axis=1)[:, by_shock]),
            starts(signed),
            on_responses(rules.zeros),
            starts(rules.zeros),
            np.ascontiguousarray(effects[:, events:]),
            np.ascontiguousarray(residuals[:, events:]),
            np.cumsum([0, *(r.span for r in rules.dominances)]),
            np.array([r.shock for r in rules.dominances], int),
            np.array([r.overwhelmingly for r in rules.dominances], bool),
            on_responses(rules.bounds),
            np.array([r.sign * (r.limit or 0) for r in rules.bounds], float),
            np.array([r.shock for r in rules.bounds], int),
            rules.blocks,
        )
        return rules, rows, event_rows


def _columns(rules: Restrictions) -> list[int]:
    return [*rules.order, *range(len(rules.order), len(rules.blocks))]


def _impact(situation: Situation, rules: Restrictions, rotations: np.ndarray) -> np.ndarray:
    impact = situation.root @ rotations.mT
    for zero in rules.zeros:
        if not zero.horizon and np.count_nonzero(zero.weights) == 1:  # exactly, so that it shows no sign
            impact[:, np.flatnonzero(zero.weights)[0], zero.shock] *= 0.0
    return impact[..., _columns(rules)] + 0.0


def _notices(acceptance: Acceptance, draws: int, is_told: bool) -> Iterator[Notice]:
    if acceptance.effective_draws < min(FEWEST_EFFECTIVE, draws / 4):
        yield translated("identification.few_effective_draws", hardest=acceptance.hardest)
    if not is_told:
        yield translated("identification.no_event")
