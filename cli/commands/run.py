"""`brmacro run`: reading a study's file, and handing it to its family of models, which is imported only then."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from ...errors import collect_notices
from ..early_checks import check_early
from ..machines import Machines
from ..study.reading import kinds_of, read_study
from ..terminal import speak


def run_file(
    name: str, flags: Mapping[str, Mapping[str, object]], out: Path, machines: Machines, refresh: bool
) -> None:
    """`flags` override the keys of the sections that they are listed under."""
    with collect_notices() as notices:
        table, folder = read_study(name)
    for section, changes in flags.items():
        if changes and isinstance(table.setdefault(section, {}), dict):
            table[section].update(changes)
    if isinstance(table.get("output"), dict) and "lang" in table["output"]:
        speak(table["output"]["lang"])
    is_replaced = "source" in flags["data"]
    data_folder = Path() if is_replaced else folder
    if "dsge" in kinds_of(table):
        machines.get_ready()
        from ..study.dsge_run import run_dsge_study

        run_dsge_study(table, folder, data_folder, notices, out, machines, refresh)
        return
    check_early(table, data_folder)
    machines.get_ready()
    from ..study.var_run import run_var_study

    run_var_study(table, data_folder, is_replaced, notices, out, machines, refresh)
