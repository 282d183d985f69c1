"""Run as a program by `workbooks.py`: a workbook on standard input, its sheets as JSON on standard output."""

from __future__ import annotations

import contextlib
import io
import json
import sys

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY = 4 * 2**30


def _sheets(content: bytes, most_cells: int, wanted: str | None) -> dict[str, object]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    listing = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in listing]
    if wanted is None:
        chosen = [sheet.name for sheet in listing if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for n, name in enumerate(names, 1) if wanted in (str(n), f"#{n}")]
    sheets = {}
    for name in chosen:
        sheet = workbook.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            return {"fault": "size"}
        sheets[name] = sheet.to_python(skip_empty_area=False)
    return {"names": names, "sheets": sheets}


def main() -> None:
    print("started", end="", flush=True)  # from here on, a crash is the workbook's fault
    with contextlib.suppress(ImportError, ValueError, OSError):  # only some systems have such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        reply = _sheets(sys.stdin.buffer.read(), *json.loads(sys.argv[1]))
    except PasswordError:
        reply = {"fault": "password"}
    except CalamineError as error:
        reply = {"fault": "size" if "limit" in str(error) else "damage"}
    sys.stdout.write(json.dumps(reply, default=str))


if __name__ == "__main__":
    main()
