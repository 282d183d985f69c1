"""Cutting a file into the statements that say what the model is. Those that only compute are skipped."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import BrmacroError, listed, notify, quoted, suggestion
from ...estimation.equations.macros import Line, on_line
from ...translation import translated


def _words(text: str) -> set[str]:
    return set(text.split())


DECLARATIONS = {"var", "varexo", "parameters", "varobs", "predetermined_variables", "model_local_variable"}
BLOCKS = {"model", "shocks", "steady_state_model", "initval"} | {
    f"estimated_params{x}" for x in ("", "_init", "_bounds")
}
_SKIPPED_BLOCKS = _words(
    "histval endval optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths moment_calibration "
    "irf_calibration shock_groups init2shocks generate_irfs epilogue matched_moments svar_identification verbatim "
)
_COMPUTING = _words(
    "steady check resid stoch_simul estimation simul perfect_foresight_setup perfect_foresight_solver forecast "
    "identification dynare_sensitivity shock_decomposition realtime_shock_decomposition plot_shock_decomposition "
    "initial_condition_decomposition squeeze_shock_decomposition calib_smoother conditional_forecast "
    "plot_conditional_forecast model_diagnostics model_info model_comparison rplot dynatype dynasave extended_path "
    "method_of_moments prior_function posterior_function bvar_density bvar_forecast save_params_and_steady_state "
    "smoother2histval write_latex_dynamic_model write_latex_static_model write_latex_original_model "
    "write_latex_steady_state_model write_latex_parameter_table write_latex_prior_table write_latex_definitions "
    "collect_latex_files generate_trace_plots trace_plot print_bytecode_dynamic_model set_dynare_seed periods "
    "set_time data dsample osr_params model_options "
)
_UNSUPPORTED = _words(
    "varexo_det trend_var log_trend_var observation_trends deterministic_trends planner_objective ramsey_model "
    "ramsey_policy ramsey_constraints discretionary_policy osr occbin_constraints occbin_setup external_function "
    "change_type model_replace model_remove var_remove load_params_and_steady_state estimated_params_remove "
    "heteroskedastic_shocks filter_initial_state mshocks unit_root_vars markov_switching var_model pac_model "
    "trend_component_model var_expectation_model initval_file histval_file sigma_e varexobs "
)
_HARMLESS = _words("close clc clear clearvars addpath format warning disp fprintf tic toc figure pkg more options_ ")
_OPENS = {"if", "for", "while", "switch", "try", "parfor"}
_CLOSES = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch"}
KEYWORDS = DECLARATIONS | BLOCKS | {"end"}

_QUOTED = r"""(?<![\w)\]}'.])'[^'\n]*'|"[^"\n]*"|\$[^$\n]*\$"""
_COMMENT = re.compile(rf"({_QUOTED})|//[^\n]*|%[^\n]*|/\*.*?(?:\*/|(\Z))", re.DOTALL)
_TO_SEMICOLON = re.compile(rf"(?:{_QUOTED}|[^;])*+")
_TO_LINE_END = re.compile(rf"(?:{_QUOTED}|\.\.\.[^\n]*\n|[^;\n])*+")
_START = re.compile(r"[\s;]*+(\w*)(\s*=(?!=))?")
_CHANGES_THE_MODEL = re.compile(
    r"\b(?:set_param_value|eval|evalin|assignin)\b|\bM_\.(?:params|Sigma_e|H)\b[^=\n]{0,200}(?<![<>~=])=(?!=)"
)
_SET_VALUE = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*""", re.DOTALL)
_ON_THE_LIKELIHOOD = re.compile(
    r"\b((?:prefilter|presample)(?!\s*+=\s*+0)|(?:first_obs|lik_init)(?!\s*+=\s*+1\b)|nobs|loglinear|diffuse_filter"
    r"|xls_range|dsge_var|endogenous_prior)\b"
)


class Statement(NamedTuple):
    line: int
    keyword: str
    """A declaration or a block, or "=" for an assignment."""
    text: str
    body: Sequence[Line] = ()


def statements(lines: Sequence[Line]) -> list[Statement]:
    return list(_Scanner(lines).run())


class _Scanner:
    def __init__(self, lines: Sequence[Line]) -> None:
        self.numbers, self.starts, self.place = [line.number for line in lines] or [1], [0], 0
        for line in lines[:-1]:
            self.starts.append(self.starts[-1] + len(line.text) + 1)
        self.text = _COMMENT.sub(self.blank, "\n".join(line.text for line in lines))

    def blank(self, found: re.Match[str]) -> str:
        if found[2] is not None:
            with on_line(self.line_at(found.start())):
                raise BrmacroError("This comment never ends. Close it with */.")
        return found[1] or re.sub(r"[^\n]", " ", found[0])

    def line_at(self, place: int) -> int:
        return self.numbers[bisect_right(self.starts, place) - 1]

    def start(self) -> tuple[int, str, bool] | None:
        """The next statement's line, its first word, and whether that is assigned to."""
        found = _START.match(self.text, self.place)
        assert found is not None
        self.place = found.start(1)
        return (self.line_at(self.place), found[1], bool(found[2])) if self.place < len(self.text) else None

    def take(self, pattern: re.Pattern[str] = _TO_SEMICOLON) -> str:
        found = pattern.match(self.text, self.place)
        assert found is not None
        if pattern is _TO_SEMICOLON and found.end() == len(self.text) and found[0].strip().lower() != "end":
            raise BrmacroError("This statement has no closing semicolon. Add one.")
        self.place = min(found.end() + 1, len(self.text))
        return found[0]

    def body(self, keyword: str, pattern: re.Pattern[str] = _TO_SEMICOLON) -> list[Line]:
        lines: list[Line] = []
        while start := self.start():
            with on_line(start[0]):
                text = self.take(pattern)
                if text.strip().lower() == "end" and self.text[self.place - 1] != "\n":
                    return lines
                if pattern is _TO_SEMICOLON and re.search(r"\send\s*\Z", text):
                    raise BrmacroError("This statement has no closing semicolon. Add one.")
            lines.append(Line(start[0], text))
        raise BrmacroError(f"The block '{keyword}' never ends. Close it with 'end;'.")

    def run(self) -> Iterator[Statement]:
        skipped: dict[str, int] = {}
        declared: set[str] = set()
        has_computed, depth, late = False, 0, []
        while start := self.start():
            line, word, is_assigned = start
            keyword, statement = "" if is_assigned else word.lower(), None
            with on_line(line):
                if keyword in _UNSUPPORTED or (word == "Sigma_e" and word not in declared):
                    raise BrmacroError(
                        f"'{word}' would change the model, and is not supported. Rewrite the model without it."
                    )
                if keyword in DECLARATIONS:
                    statement = Statement(line, keyword, self.take()[len(word) :])
                    declared |= set(re.findall(r"\w+", statement.text))
                elif keyword in BLOCKS:
                    statement = Statement(line, keyword, self.take()[len(word) :].strip(), self.body(word))
                elif is_assigned and word in declared:
                    statement = Statement(line, "=", self.take())
                elif keyword in _COMPUTING | _SKIPPED_BLOCKS:
                    options = self.take()
                    _tell_of_options(options if keyword == "estimation" else "")
                    for native in self.body(word, _TO_LINE_END) if keyword in _SKIPPED_BLOCKS else ():
                        _refuse_changes(native.text)
                    has_computed |= keyword in _COMPUTING
                    skipped.setdefault(keyword, line)
                else:
                    text = self.take(_TO_LINE_END)
                    depth = max(depth + (word in _OPENS) - (word in _CLOSES), 0)
                    if found := _SET_VALUE.fullmatch(text):
                        statement = Statement(line, "=", f"{found[1]} = {found[2]}")
                    elif is_assigned and not depth and not _CHANGES_THE_MODEL.search(text):
                        yield Statement(line, "=", text)
                    elif has_computed or word in _HARMLESS:
                        _refuse_changes(text)
                        skipped.setdefault("MATLAB", line)
                    else:
                        raise BrmacroError(
                            f"Cannot read '{text.strip()[:60]}'. MATLAB code is not run, and here it could change the "
                            f"model. {suggestion(word, sorted(KEYWORDS))}"
                        )
                if statement and depth:
                    raise BrmacroError(
                        "This changes the model inside MATLAB's own if or loop, which is not run. Use @#if."
                    )
            if statement:
                if skipped.keys() & {"stoch_simul", "estimation"} and statement.keyword in ("=", "shocks"):
                    late.append(line)
                yield statement
        _tell(skipped, late)


def _refuse_changes(text: str) -> None:
    if _CHANGES_THE_MODEL.search(text):
        raise BrmacroError(
            f"'{text.strip()[:60]}' would change the model, and MATLAB code is not run. Write NAME = VALUE;"
        )


def _tell_of_options(text: str) -> None:
    if names := quoted(dict.fromkeys(_ON_THE_LIKELIHOOD.findall(text))):
        notify(translated("mod_file.ignored_options", names=names))


def _tell(skipped: dict[str, int], late: list[int]) -> None:
    if skipped:
        commands = [translated("mod_file.command", name=name, line=line) for name, line in skipped.items()]
        notify(translated("mod_file.skipped", commands=commands))
    if late:
        notify(translated("mod_file.late_values", lines=listed(late)))
