"""The report's part on models that drift."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from ....bvar.core.estimator import structure_of
from ....bvar.models.tvp_sv.chains import FEWEST_EFFECTIVE, WORST_R_HAT
from ...figures.panels import INK, MOST_DRAWN, Curve
from ...figures.paths import draw_paths, draw_response_map
from ...frame.language import Language
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Picture
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis


def drift_blocks(analysis: Analysis, drawn: Sequence[str], prefix: str, say: Language) -> Iterator[Block]:
    for name, stem in file_stems(analysis.models).items():
        if analysis.models[name].drift is not None:
            blocks = list(_of_a_model(analysis, name, list(drawn), f"{prefix}{stem}", say))
            yield from blocks if name == analysis.main else [Folded(say("fold.drift", model=say.model(name)), blocks)]


def convergence_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    rows: list[Row] = [
        [
            say.model(name),
            say(f"block.{block}"),
            Cell(say.fixed(r_hat, 3), marked=r_hat > WORST_R_HAT),
            Cell(f"{size:.0f}", marked=size < FEWEST_EFFECTIVE),
        ]
        for name, fit in analysis.comparison.fits.items()
        if fit.convergence is not None
        for block, r_hat, size in fit.convergence.itertuples()
    ]
    if rows:
        yield Table(
            "convergence", say("caption.convergence"), say.columns("model parameters r_hat effective_draws"), rows, 2
        )


def _of_a_model(analysis: Analysis, name: str, drawn: list[str], stem: str, say: Language) -> Iterator[Block]:
    model, title = analysis.models[name], say.model(name)
    drift, frequency = model.drift, model.fit.dates.freqstr
    assert drift is not None
    kind = getattr(model.fit.model, "coefficients", "smoothed")
    sums = [Curve(say(f"figure.{kind}"), drift.sums.sel(equation=drawn, regressor=drawn))]
    if drift.other_sums is not None:
        other = say("figure.filtered" if kind == "smoothed" else "figure.smoothed")
        sums.append(
            Curve(other, drift.other_sums.sel(equation=drawn, regressor=drawn), INK, is_backdrop=True, has_bands=False)
        )
    draw = partial(draw_paths, frequency=frequency, say=say)
    yield Picture(f"coefficients_{stem}", say("caption.coefficient_paths", model=title), partial(draw, curves=sums))

    if structure_of(model.fit.model).covariance_drifts:
        curves = [Curve(title, drift.volatility.sel(variable=drawn))]
        yield Picture(f"volatility_{stem}", say("caption.volatility_paths"), partial(draw, curves=curves))

    cumulated = analysis.request.cumulative
    caption = say("caption.response_map", model=title, kind=say(f"figure.{kind}").lower())
    responses = drift.shown(analysis.request)["estimate"].sel(response=drawn).isel(shock=slice(MOST_DRAWN))
    yield Picture(
        f"response_map_{stem}",
        caption,
        partial(draw_response_map, responses=responses, frequency=frequency, say=say.knowing(say.units, cumulated)),
    )
