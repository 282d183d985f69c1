"""Running the commands of a stock-flow model."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ...errors import BrmacroError, collect_notices
from ...report.frame.language import Language
from ...report.frame.output import check_folder
from ...report.sfc.frame import MODEL_FILE, Frame, Presentation
from ...report.sfc.map_report import write_map
from ...report.sfc.path_reports import write_shocks, write_simulation
from ...sfc import read_model
from ...sfc.model import MAP_DRAWS, MAP_PERIODS, PERIODS, file_of
from .. import options as o
from ..builtin import companion
from ..machines import Machines
from ..terminal import tell_results

_DEFAULTS: dict[str, dict[str, Any]] = {
    "simulate": {"periods": PERIODS, "draws": 1000, "seed": 0},
    "shocks": {"periods": PERIODS // 2, "warmup": 0},
    "map": {"periods": MAP_PERIODS, "draws": MAP_DRAWS, "tolerance": 1e-10, "seed": 0},
}


def run_sfc(command: str, arguments: dict[str, Any], machines: Machines) -> None:
    own, out = companion(arguments["model"], "sfc"), arguments["out"]
    settings = _DEFAULTS[command] | own.pop("defaults", {}).get(command, {}) | o.given(arguments, *_DEFAULTS[command])
    presentation = Presentation.from_table(own, "the model's presentation")
    vary = o.assignments(arguments.get("vary"), "--vary")
    say = Language(arguments["lang"] or "en", presentation.labels)
    values = settings.pop("values", {}) | {
        name: _value(text) for name, text in o.assignments(arguments["values"], "--set").items()
    }
    with collect_notices() as notices, machines.at_work(out) as workers:
        model = read_model(arguments["model"], values=values)
        check_folder(out, precious=[MODEL_FILE])
        frame = Frame(model, presentation, command, say, settings | ({"vary": vary} if vary else {}), notices)
        if command == "map":
            finding, table = write_map(frame, model.stability_map(vary=vary, workers=workers, **settings), out)
        elif command == "shocks":
            shocks = {shock: shock for shock in arguments["shock"] or model.experiments}
            finding, table = write_shocks(frame, shocks, settings["periods"], settings["warmup"], out)
        else:
            if arguments["draws"] is not None and not vary:
                raise BrmacroError("--draws is for bands. Say what is drawn, like --vary 'alpha1=normal(0.6, 0.05)'.")
            path, error = file_of(model).path(settings["periods"], None, 0)
            finding, table = write_simulation(frame, path, error, model.bands(vary, **settings) if vary else None, out)
    tell_results(finding, notices, table, out, say)


def _value(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text
