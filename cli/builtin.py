"""The built-in studies, and the listing of everything that is built in."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from ..errors import unknown
from ..estimation.equations.named_files import files_by_name

_FOLDER = Path(__file__).parent


def builtin_studies() -> dict[str, Path]:
    return files_by_name(_FOLDER / "studies", ".toml")


def starting_study(name: str | None) -> str:
    """A built-in study's text or, with no name, a commented template."""
    studies = builtin_studies()
    if name is not None and name not in studies:
        raise unknown("built-in study", name, studies)
    return (_FOLDER / "template.toml" if name is None else studies[name]).read_text(encoding="utf-8")


def companion(model: str, kind: str) -> dict[str, Any]:
    """What the reports of a built-in model show; nothing for any other."""
    table = tomllib.loads(_companions()[model].read_text(encoding="utf-8")) if model in _companions() else {}
    return table if table.pop("kind", None) == kind else {}


def dsge_companion(model: str, variant: object) -> dict[str, Any]:
    """A variant may replace some tables. `without_data` may name the built-in study whose data the model takes."""
    table = companion(model, "dsge")
    for key, value in table.pop("variant", {}).get(str(variant), {}).items():
        table[key] = value
    if isinstance(name := table.get("without_data"), str):
        study = tomllib.loads(starting_study(name))
        table["without_data"] = {key: study[key] for key in ("data", "variables")}
    return table


def _companions() -> dict[str, Path]:
    return files_by_name(_FOLDER / "models", ".toml")


def listing() -> str:
    from ..bvar.kinds import MODELS, SCHEMES
    from ..data.sources import builtin_panels, read_builtin

    lines = ["Studies (brmacro run NAME)"]
    for name in builtin_studies():
        lines.append(f"  {name:22}{tomllib.loads(starting_study(name))['title']['en']}")
    lines += ["", "Data (DATA in a command, or source in a study)"]
    for name, panel in builtin_panels().items():
        lines.append(f"  {name:22}{panel['description']}")
        for column, values in read_builtin(name).items():
            facts = panel["series"][column]
            span = f"{values.first_valid_index()} to {values.last_valid_index()}"
            lines.append(f"    {column:20}{span}  {facts['description']}; {facts['unit']}")
    for heading, kinds in (("Models (--model, or kind in a study)", MODELS), ("Identification", SCHEMES)):
        lines += ["", heading]
        lines += [f"  {kind:22}{(settings.__doc__ or '').partition(chr(10))[0]}" for kind, settings in kinds.items()]
    for kind, heading in (
        ("dsge", "DSGE models (brmacro dsge solve NAME)"),
        ("sfc", "Stock-flow models (brmacro sfc simulate NAME)"),
    ):
        lines += ["", heading]
        lines += [f"  {name:22}{own['title']['en']}" for name in _companions() if (own := companion(name, kind))]
    return "\n".join(lines)
