"""The tables of a DSGE's report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...dsge import DSGE, DSGEFit
from ...dsge.fit import estimation_of
from ...dsge.model import file_of
from ...dsge.notices import FEWEST_EFFECTIVE, WORST_R_HAT
from ..frame.language import Language
from ..frame.meanings import explained_table
from ..frame.table import Cell, Row, Table
from .meanings import meanings_of
from .results import PublishedModes, Results
from .verdict import distinguishing, far_from, missed_moments, widths


def parameters_table(fit: DSGEFit, say: Language) -> Table:
    rows: list[Row] = []
    if not estimation_of(fit).posterior.has_priors:
        rows = [
            [name, say.significant(mode), say.significant(sd)]
            for name, mode, sd in fit.parameters[["mode", "sd"]].itertuples()
        ]
        header = say.columns("parameter estimate standard_error")
        return explained_table("parameters", say("dsge.maximum"), header, rows, meanings_of(fit.model, say), say)
    for (name, row), prior, width in zip(
        fit.parameters.iterrows(), estimation_of(fit).posterior.priors.priors, widths(fit)
    ):
        before = Cell(
            say.significant(row["prior_median"]), say.band({"q05": row["prior_q05"], "q95": row["prior_q95"]})
        )
        after: list[str | Cell] = [
            Cell(say.significant(row["mean"]), say.band(row)),
            "–" if math.isnan(width) else f"{width:.0%}",
            Cell(say.fixed(row["r_hat"], 3), marked=not row["r_hat"] < WORST_R_HAT),
            Cell(f"{row['ess_bulk']:.0f}", marked=row["ess_bulk"] < FEWEST_EFFECTIVE),
        ]
        rows.append(
            [
                name,
                prior.shape,
                before,
                say.significant(row["mode"]),
                *(after if _has_draws(fit) else [say.significant(row["sd"])]),
            ]
        )
    header = say.columns(
        f"parameter shape prior mode {'mean width r_hat effective_draws' if _has_draws(fit) else 'standard_error'}"
    )
    caption = say("dsge.parameters" if _has_draws(fit) else "dsge.modes")
    table = explained_table("parameters", caption, header, rows, meanings_of(fit.model, say), say, 2)
    return replace(table, is_stacked=table.text_columns > 2)


def published_table(fit: DSGEFit, published: PublishedModes, say: Language) -> Table:
    rows: list[Row] = []
    for name, is_far in far_from(fit, published.modes).items():
        row = fit.parameters.loc[name]
        theirs = Cell(say.significant(published.modes[name]), marked=is_far)
        mean = Cell(say.significant(row["mean"]), say.band(row))
        rows.append(
            [
                name,
                say.significant(row["prior_median"]),
                theirs,
                say.significant(row["mode"]),
                *([mean] if _has_draws(fit) else []),
            ]
        )
    header = say.columns("parameter prior published mode mean")[: 5 if _has_draws(fit) else 4]
    caption = say("dsge.published_modes", source=say.choose(published.source))
    return explained_table("published_modes", caption, header, rows, meanings_of(fit.model, say), say)


def published_responses(fit: DSGEFit, published: PublishedModes, say: Language) -> Iterator[Table]:
    rows: list[Row] = []
    for theirs in published.responses:
        ours = theirs.ours(fit.solution)
        value = Cell(
            say.significant(theirs.value), marked=_has_draws(fit) and not ours["q05"] <= theirs.value <= ours["q95"]
        )
        estimate = Cell(say.significant(ours["estimate"], 2), _band(ours, say) if _has_draws(fit) else "")
        rows.append([say.choose(theirs.text), say.label(theirs.response), str(theirs.horizon), value, estimate])
    if rows:
        caption = say("dsge.published_responses", source=say.choose(published.source))
        yield Table("published_responses", caption, say.columns("shock response horizon theirs ours"), rows, 2)


def evidence_table(fits: Mapping[str, DSGEFit], say: Language) -> Table:
    def number(value: float | None) -> str:
        return say.fixed(math.nan if value is None else value)

    rows: list[Row] = [
        [
            say.model(name),
            Cell(number(fit.log_evidence), "" if fit.log_evidence is None else f"± {number(fit.log_evidence_se)}"),
            number(fit.log_evidence_laplace),
            say.fixed(fit.log_posterior_at_mode, 3),
            f"{1 - estimation_of(fit).facts['prior_mass_within_bounds']:z.0%}",
            f"{1 - estimation_of(fit).facts['prior_mass_stable']:.0%}",
        ]
        for name, fit in fits.items()
    ]
    return Table(
        "marginal_likelihood",
        say("dsge.evidence_table"),
        say.columns("model log_evidence laplace at_mode lost_to_bounds unstable"),
        rows,
    )


def regions_table(fit: DSGEFit, say: Language) -> Table:
    regions, names = estimation_of(fit).facts["regions"], distinguishing(fit)
    rows: list[Row] = [
        [
            str(number),
            say.probability(own["probability"]),
            Cell(say.fixed(own["log_evidence"]), f"± {say.fixed(own['log_evidence_se'])}"),
            *(
                Cell(say.significant(own["mean"][name]), say.band({q: own[q][name] for q in ("q05", "q95")}))
                for name in names
            ),
        ]
        for number, own in enumerate(regions, 1)
    ]
    return Table("regions", say("dsge.regions_table"), [*say.columns("region probability log_evidence"), *names], rows)


def errors_table(fit: DSGEFit, say: Language) -> Table:
    rows: list[Row] = [
        [
            say.label(name),
            say.significant(data),
            Cell(say.significant(error), marked=error > data),
            f"{left:.0%}",
            "–" if math.isnan(share) else f"{share:.0%}",
        ]
        for name, data, error, share, left in fit.measurement_errors.itertuples()
    ]
    return Table(
        "measurement_errors", say("dsge.errors_table"), say.columns("variable data_sd error_sd unexplained share"), rows
    )


def predictive_table(fit: DSGEFit, say: Language) -> Table:
    checks, rows = fit.predictive_moments.assign(is_missed=missed_moments(fit)), list[Row]()
    moments = list(checks.index.unique("moment"))
    for name in checks.index.unique("variable"):
        own = checks.loc[name].to_dict("index")
        cells = [
            Cell(say.significant(own[key]["data"], 2), _band(own[key], say), own[key]["is_missed"])
            if key in own
            else ""
            for key in moments
        ]
        rows.append([say.label(name), *cells])
    header = [say("column.variable"), *(say(f"moment.{key}", name=say.label(fit.data.columns[0])) for key in moments)]
    return Table("predictive_moments", say("dsge.predictive_table"), header, rows)


def _band(row: Mapping[str, float], say: Language) -> str:
    return " … ".join(say.significant(row[key], 2) for key in ("q05", "q95"))


def sampler_table(fits: Mapping[str, DSGEFit], say: Language) -> Table:
    rows: list[Row] = []
    for name, fit in fits.items():
        shares = [estimation_of(fit).share_of_paths(key) for key in ("at_the_edge", "diverging")]
        sampling = estimation_of(fit).sampling
        draws = (
            "–"
            if estimation_of(fit).chains is None
            else f"{sampling['sampler'].upper()}, {sampling['chains']} × {sampling['draws']}"
        )
        rows.append(
            [
                say.model(name),
                draws,
                f"{estimation_of(fit).facts['starts_at_mode']}/{estimation_of(fit).facts['starts']}",
                say.fixed(fit.parameters["r_hat"].max(), 3),
                say.fixed(fit.parameters["ess_bulk"].min(), 0),
                *("–" if share is None else say.digits(f"{share:.1%}") for share in shares),
            ]
        )
    return Table(
        "sampler",
        say("dsge.sampler"),
        say.columns("model draws starts r_hat effective_draws at_the_edge diverging"),
        rows,
        2,
    )


def decomposition_table(result: Results, say: Language) -> Table:
    rows: list[Row] = [
        [say.label(name), *(Cell(say.fixed(100 * share, 0), marked=share == row.max()) for share in row)]
        for name, row in result.decomposition.iterrows()
    ]
    return Table(
        "variance_decomposition",
        _filtered("decomposition", result, say),
        [say("column.variable"), *map(say.label, result.decomposition)],
        rows,
    )


def leading_shocks_table(result: Results, variables: Sequence[str], say: Language) -> Table:
    shares = result.decomposition.loc[list(variables)]
    rows = [
        [say.label(name), *(["–", "–"] if row.isna().any() else [say.label(row.idxmax()), f"{row.max():.0%}"])]
        for name, row in shares.iterrows()
    ]
    return Table(
        "leading_shocks",
        _filtered("leading_shocks", result, say),
        say.columns("variable leading_shock of_variance"),
        rows,
        2,
    )


def moments_table(result: Results, say: Language) -> Table:
    rows = [[say.label(name), *map(say.significant, row.round(12))] for name, row in result.moments.iterrows()]
    return Table("moments", _filtered("moments", result, say), say.columns("variable mean sd autocorrelation"), rows)


def roots_table(result: Results, say: Language) -> Table:
    rows: list[Row] = [
        [Cell(say.fixed(modulus, 4), marked=not is_stable), say.fixed(real, 4), say.fixed(imaginary, 4)]
        for _, modulus, real, imaginary, is_stable in result.roots.itertuples()
        if modulus > 5e-5
    ]
    return Table("roots", say("dsge.roots"), say.columns("modulus real imaginary"), rows, 0)


def multipliers_table(result: Results, variables: Sequence[str], say: Language) -> Table:
    impact = result.summaries["irf_variants"]["estimate"].sel(horizon=0)
    variants = impact["variant"].to_numpy()
    rows = [
        [
            "" if i else say.label(shock),
            say.label(name),
            *(say.fixed(x, 3) for x in impact.sel(shock=shock, response=name).to_numpy()),
        ]
        for shock in impact["shock"].to_numpy()
        for i, name in enumerate(variables)
    ]
    return Table(
        "impact_multipliers",
        say("dsge.multipliers"),
        [*say.columns("shock response"), *map(say.label, variants)],
        rows,
        2,
    )


def steady_state_table(model: DSGE, say: Language) -> Table:
    rows = [[say.label(name), say.digits(f"{round(value, 12):z.6g}")] for name, value in model.steady_state().items()]
    return Table("steady_state", say("dsge.steady_state"), say.columns("variable value"), rows)


def values_table(model: DSGE, is_fitted: bool, say: Language) -> Table:
    reading, values = file_of(model).reading, model.parameters.dropna().drop(model.estimated if is_fitted else [])
    wanted = reading.used | set(() if is_fitted else reading.computed)
    used = [name for name in values.index if name in wanted and not (name.startswith("me_") and not values[name])]
    return explained_table(
        "calibration",
        say("dsge.values"),
        say.columns("parameter value"),
        [[name, say.digits(f"{values[name]:.6g}")] for name in used],
        meanings_of(model, say),
        say,
    )


def _filtered(key: str, result: Results, say: Language) -> str:
    """A caption, which says so if the moments are those of cycles."""
    smoothing = file_of(result.model).reading.options.hp_filter
    return " ".join([say(f"dsge.{key}"), *[say("dsge.hp_filter", smoothing=f"{smoothing:g}")] * bool(smoothing)])


def _has_draws(fit: DSGEFit) -> bool:
    return estimation_of(fit).chains is not None
