"""What a DSGE's parameters mean, in words."""

from __future__ import annotations

from ...dsge import DSGE
from ...dsge.breaks import SHOCK_SCALE
from ...dsge.dsge_var.settings import WEIGHT
from ...dsge.model import file_of
from ..frame.language import Language


def meanings_of(model: DSGE, say: Language) -> dict[str, str]:
    """From labels and long names. If the model's own parameters have none, the captions explain the rest."""
    reading = file_of(model).reading
    if not any(say.has_label(name) for name in reading.values):
        return {}
    meanings = {name: say(f"meaning.{name}") for name in (WEIGHT, SHOCK_SCALE)}
    for name, (first, *other) in reading.subjects.items():
        if say.has_label(name):
            meanings[name] = say.label(name)
        elif other:
            meanings[name] = say("meaning.correlation", one=say.label(first), other=say.label(other[0]))
        elif first in (*reading.shocks, *reading.variables):
            meanings[name] = say("meaning.shock" if first in reading.shocks else "meaning.error", name=say.label(first))
    for number, date in enumerate(reading.breaks.dates, 2):
        for name in reading.changed:
            meanings[f"{name}_{number}"] = say("meaning.later", meaning=meanings.get(name, name), date=date.lstrip("0"))
    return meanings
