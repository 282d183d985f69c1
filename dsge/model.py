"""A DSGE model, read from a Dynare file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from ..data.files.formats.decoding import read_text
from ..data.periods import Date
from ..errors import notify
from ..estimation.equations.named_files import files_by_name, find_file
from ..estimation.results.display import html_table
from ..estimation.results.evaluation import forecaster_of
from ..estimation.runtime.parallel import Workers
from ..estimation.sampling.randomness import Seed, as_integer
from .breaks import Breaks
from .companions import MOST_BYTES
from .datafile import read_datafile
from .dsge_var.settings import LAGS, WEIGHT, VarSettings
from .fit import DSGEFit
from .forecasting.out_of_sample import DsgeForecaster
from .inference.estimate import Sampling, estimate
from .inference.observed import Observed, observed_names
from .model_file import ModelFile
from .notices import data_notices
from .priors import PriorTable
from .pymc_layer.outside_draws import estimation_from, posterior_with
from .solving.solution import Solution

DRAWS, CHAINS, WARMUP, TARGET_ACCEPT = 2000, 4, 1000, 0.8


def builtin_models() -> dict[str, Path]:
    return files_by_name(Path(__file__).parent / "models", ".mod")


def read_model(
    source: str | Path,
    *,
    variant: str | None = None,
    define: Mapping[str, float | bool | str] | None = None,
    values: Mapping[str, float] | None = None,
    command: int | Literal["end"] | None = None,
) -> DSGE:
    """Read a DSGE model from a Dynare file.

    Parameters
    ----------
    source : str or pathlib.Path
        The path of a .mod file, or a built-in model: "santos-leon", "small-model", "new-keynesian" or "endo".
    variant : str, optional
        The value of the file's macro `variant`.
    define : dict, optional
        Other macros. They take the place of the file's own definitions.
    values : dict, optional
        Values of parameters, as if typed in the file. The standard deviation of the shock e_a is `sd_a`, and that of
        the measurement error in y is `me_y`.
    command : int or "end", optional
        Whose values and options to use, among the file's commands that solve, counted from 1. The default is
        `estimation`, or else the first. "end" takes the values at the file's end, and no options.

    Returns
    -------
    DSGE
        The model, ready to `solve` or `fit`.

    References
    ----------
    Santos and Leon (2010), Banco Central do Brasil Working Paper 201. Endo (1986).

    Examples
    --------
    >>> import brmacro
    >>> brmacro.dsge.read_model("santos-leon")
    <DSGE santos-leon.mod: 18 variables, 8 shocks>
    """
    path = find_file(source, builtin_models(), "model")
    macros = dict(define or {}) | ({} if variant is None else {"variant": variant})
    text = read_text(path, most_bytes=MOST_BYTES)
    return as_model(ModelFile.of(text, path.name, macros, dict(values or {}), command, path.absolute().parent))


@dataclass(frozen=True, eq=False, repr=False)
class DSGE:
    """A DSGE model at one set of parameter values, as `read_model` returns it.

    It is linear, or is linearised around its steady state:

        A E[t] y[t+1] + B y[t] + C y[t-1] + D e[t] + c = 0,    e[t] ~ N(0, Σ)

    Attributes
    ----------
    text : str
        The text of the .mod file. Copies of any files that it includes follow it, in comments.

    References
    ----------
    An and Schorfheide (2007), "Bayesian analysis of DSGE models", Econometric Reviews 26.

    Examples
    --------
    >>> import pathlib
    >>> import brmacro
    >>> _ = pathlib.Path("ar.mod").write_text(
    ...     "var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;"
    ...     "shocks; var e; stderr 1; end; varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
    ... )
    >>> model = brmacro.dsge.read_model("ar.mod")
    >>> model.is_determinate, model.with_values({"rho": 1.5}).is_determinate
    (True, False)
    """

    text: str
    _file: ModelFile

    @property
    def variables(self) -> list[str]:
        """The names of the endogenous variables."""
        return list(self._file.reading.variables)

    @property
    def shocks(self) -> list[str]:
        """The names of the exogenous shocks."""
        return list(self._file.reading.shocks)

    @property
    def observables(self) -> list[str]:
        """The names of the observed variables."""
        return list(self._file.reading.observables)

    @property
    def estimated(self) -> list[str]:
        """The names of the parameters that have priors."""
        return list(self._file.reading.priors)

    @property
    def parameters(self) -> pd.Series:
        """The parameters' values, with the standard deviations of the shocks and the measurement errors.

        One that is estimated and has no value has its prior mean.
        """
        return pd.Series(self._file.reading.values | self._file.reading.computed, name="value", dtype=float)

    def with_values(self, values: Mapping[str, float]) -> DSGE:
        """The same model at other parameter values.

        Parameters
        ----------
        values : dict
            By name, the values that replace the file's.

        Returns
        -------
        DSGE
            A new model, in which the parameters that are formulas of these follow them.
        """
        return as_model(self._file.again(self._file.macros, {**self._file.given, **dict(values)}))

    def with_breaks(
        self,
        breaks: Date | Iterable[Date] | None = None,
        changes: str | Iterable[str] = (),
        *,
        larger_shocks: Date | Iterable[Date] | None = None,
    ) -> DSGE:
        """The same model, with parameters that change at given dates. Agents foresee no change.

        Parameters
        ----------
        breaks : date or list of dates, optional
            The first date of each new regime, or its row in data with no dates.
        changes : str or list of str, optional
            The parameters that change. "shock_sizes" stands for the standard deviations of all the shocks.
        larger_shocks : date or list of dates, optional
            Dates, such as "2020", at which all shocks and measurement errors are `shock_scale` times as large.

        Returns
        -------
        DSGE
            A new model, with these breaks in place of any it had. A parameter `a` is `a_2` after the first break,
            `a_3` after the second, and so on. Each starts from the value of `a` and has its prior.
        """
        file = self._file
        given = {name: value for name, value in file.given.items() if not file.breaks.adds(name)}
        return as_model(file.again(file.macros, given, Breaks.of(breaks, changes, larger_shocks)))

    def with_var(self, lags: int = LAGS, weight: float | None = None) -> DSGE:
        """The DSGE-VAR: a VAR in the observables, whose prior is an artificial sample from this model.

        Parameters
        ----------
        lags : int, default 4
            Those of the VAR, which also has a constant. Zero gives the DSGE back.
        weight : float, optional
            The artificial sample's length over the data's. By default it is estimated, as `dsge_prior_weight`.
            Infinity gives the DSGE itself, on the dates that the VAR explains, so that the two can be compared.

        Returns
        -------
        DSGE
            A new model. Its likelihood and its forecasts are the VAR's.

        References
        ----------
        Del Negro and Schorfheide (2004), "Priors from general equilibrium models for VARs", International Economic
        Review 45.
        """
        file, var = self._file, VarSettings.of(lags, weight)
        given = {name: x for name, x in file.given.items() if name != WEIGHT or (var.is_blend and weight is None)}
        return as_model(file.again(file.macros, given, var=var))

    @property
    def is_determinate(self) -> bool:
        """Whether there is a steady state, with one stable solution around it. Unit roots count as stable."""
        reading = self._file.reading
        return bool(reading.is_solved(self._file.inputs())) and not reading.no_steady_state

    def steady_state(self) -> pd.Series:
        """The deterministic steady state, from `steady_state_model` or searched for from `initval`.

        Returns
        -------
        pandas.Series
            Each variable's level, under `loglinear` too. NaN for one that drifts. Where a unit root allows any
            level, it is near the guess.

        Raises
        ------
        BrmacroError
            If none is found. The message names the equations with the largest residuals.
        """
        return self._file.steady_state()

    def perfect_foresight(self, periods: int | None = None) -> pd.DataFrame:
        """The path that the file's `perfect_foresight_solver` asks for, from the equations as they are written.

        Parameters
        ----------
        periods : int, optional
            The number of periods to solve. The default is the file's.

        Returns
        -------
        pandas.DataFrame
            The levels of the variables and then of the shocks, by period. Period 0 is the initial state, and the
            last is the terminal one.
        """
        return self._file.perfect_foresight(periods)

    def read_data(self) -> pd.DataFrame:
        """Read the `datafile` that the file's `estimation` names.

        Returns
        -------
        pandas.DataFrame
            All the rows of the observables, for `fit` or `log_likelihood`. Those apply the other options.
        """
        return read_datafile(self._file, observed_names(self._file.reading, None))

    def roots(self) -> pd.DataFrame:
        """The model's finite generalised eigenvalues.

        Returns
        -------
        pandas.DataFrame
            The `modulus`, `real` and `imaginary` part of each, and whether it is `stable`.
        """
        return self._file.roots(self._file.inputs()).table()

    def solve(self) -> Solution:
        """Find the rational-expectations solution.

        Returns
        -------
        Solution
            It gives impulse responses, moments and simulations.

        Raises
        ------
        BrmacroError
            Unless the model `is_determinate`. The message gives the roots.
        """
        return Solution(self._file.spaces())

    def log_likelihood(self, data: pd.DataFrame, *, observables: Iterable[str] | None = None) -> float:
        """The log likelihood by the Kalman filter, which starts from the unconditional distribution.

        Observables with a unit root get the exact diffuse filter. The options of the file's `estimation`, such as
        `first_obs` and `presample`, apply to the data.

        Parameters
        ----------
        data : pandas.DataFrame
            A column for each observable. It needs no dates, and may have gaps.
        observables : list of str, optional
            Some of the file's observables. The default is all.

        Returns
        -------
        float
            Minus infinity unless the model `is_determinate`.
        """
        return log_likelihood_of(self, Observed.of(self._file.reading, data, observables))

    def log_prior(self) -> float:
        """The log prior density of the estimated parameters, at the model's values.

        Returns
        -------
        float
            By the densities as they are written, with no regard to bounds.
        """
        values = self.parameters[self.estimated].to_numpy()
        return PriorTable(list(self._file.reading.priors.values())).log_density(values)[0]

    def to_pymc(
        self, data: pd.DataFrame, *, observables: Iterable[str] | None = None, priors: Mapping[str, Any] | None = None
    ) -> Any:
        """The posterior as a PyMC model, to change or to sample yourself.

        Parameters
        ----------
        data : pandas.DataFrame
            A column for each observable. It needs no dates, and may have gaps.
        observables : list of str, optional
            Some of the file's observables. The default is all.
        priors : dict, optional
            Priors to change or add, by parameter. Each is a number, an unnamed distribution such as `pm.Beta.dist(2,
            2)`, or a function that is called inside the model with the parameter's name, and may build a
            hierarchy.

        Returns
        -------
        pymc.Model
            It has a variable for each estimated parameter, and the data as the observed variable `likelihood`, whose
            log density has a term for each date. `from_draws` takes what a sampler returns.
        """
        from .pymc_layer.model import build_model

        observed, inputs = Observed.of(self._file.reading, data, observables), self._file.inputs(priors or {})
        self._file.require_steady_state()
        return build_model(observed, inputs, priors or {})

    def fit(
        self,
        data: pd.DataFrame,
        *,
        observables: Iterable[str] | None = None,
        start: Date | None = None,
        end: Date | None = None,
        drop: Date | Iterable[Date] | None = None,
        sampler: Literal["nuts", "smc", "mode"] = "nuts",
        draws: int = DRAWS,
        chains: int = CHAINS,
        warmup: int = WARMUP,
        target_accept: float = TARGET_ACCEPT,
        seed: Seed = 0,
        workers: Workers = None,
        priors: Mapping[str, Any] | None = None,
    ) -> DSGEFit[Self]:
        """Estimate the model: find the posterior mode and, unless `sampler` is "mode", draw from the posterior.

        If `estimated_params` gives no priors, and not every parameter has two bounds, this is maximum likelihood.

        Parameters
        ----------
        data : pandas.DataFrame
            A column for each observable. It needs no dates, and may have gaps.
        observables : list of str, optional
            Some of the file's observables. The default is all.
        start, end : date, optional
            The first and the last date of the sample, or row of data with no dates. Each replaces that end of the
            file's `first_obs` and `nobs`.
        drop : date or list of dates, optional
            Dates to treat as missing.
        sampler : {"nuts", "smc", "mode"}, default "nuts"
            The No-U-Turn sampler; sequential Monte Carlo, which is slower and can cross between separate modes; or
            none.
        draws : int, default 2000
            The draws of each chain.
        chains : int, default 4
            The number of chains.
        warmup : int, default 1000
            The steps in which each NUTS chain is tuned.
        target_accept : float, default 0.8
            The acceptance rate that NUTS aims at. Nearer to 1, its steps are shorter and fewer paths diverge.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.
        workers : int or concurrent.futures.Executor, optional
            The number of threads, by default one for each core, or an executor. It changes no number.
        priors : dict, optional
            Priors to change or add, as in `to_pymc`. They must be continuous.

        Returns
        -------
        DSGEFit
            The posterior, its marginal likelihood, and the results that follow from it.
        """
        sampling = Sampling.of(sampler, draws, chains, warmup, target_accept, seed)
        observed = Observed.of(self._file.reading, data, observables, start, end, drop)
        fit = DSGEFit(self, estimate(self._file, posterior_with(self._file, observed, priors or {}), sampling, workers))
        notify(*fit.notices)
        return fit

    def from_draws(
        self,
        draws: Any,
        data: pd.DataFrame,
        *,
        observables: Iterable[str] | None = None,
        priors: Mapping[str, Any] | None = None,
        seed: Seed = 0,
    ) -> DSGEFit[Self]:
        """A fit, with its responses, report and storage, from what any sampler returned for `to_pymc`.

        Parameters
        ----------
        draws : arviz.InferenceData, xarray.DataTree or xarray.Dataset
            Such as the result of `pm.sample`.
        data : pandas.DataFrame
            As given to `to_pymc`.
        observables : list of str, optional
            As given to `to_pymc`.
        priors : dict, optional
            As given to `to_pymc`. The mode and the marginal likelihood need them. They are checked against the log
            density that the sampler recorded; if it recorded none, say {} for the file's.
        seed : int or numpy.random.Generator, default 0
            For the smoother, the forecasts and the marginal likelihood.

        Returns
        -------
        DSGEFit
            If the draws' priors are not known, it has no mode and no marginal likelihood, and a warning says so.
        """
        observed = Observed.of(self._file.reading, data, observables)
        fit = DSGEFit(self, estimation_from(self._file, observed, draws, priors, as_integer(seed)))
        notify(*fit.notices)
        return fit

    def _repr_html_(self) -> str:
        is_estimated = self.parameters.index.isin(self.estimated)
        return html_table(repr(self)[1:-1], self.parameters.to_frame().assign(estimated=is_estimated))

    def __repr__(self) -> str:
        return f"<DSGE {self._file.origin}: {len(self.variables)} variables, {len(self.shocks)} shocks>"


def as_model(file: ModelFile) -> DSGE:
    return DSGE(file.text, file)


@forecaster_of.register(DSGE)
def _forecaster(model: DSGE) -> DsgeForecaster:
    return DsgeForecaster.of(file_of(model))


def log_likelihood_of(model: DSGE, observed: Observed) -> float:
    notify(*data_notices(observed))
    inputs = file_of(model).inputs()
    return -math.inf if observed.reading.no_steady_state else observed.log_likelihood(inputs)


def file_of(model: DSGE) -> ModelFile:
    """What the package knows of a model, beyond what it promises to users."""
    return model._file
