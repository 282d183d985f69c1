"""Write a page of the manual as a Jupyter notebook beside it: `python scripts/notebook.py docs/dsge-pymc.md`."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_BLOCK = re.compile(r'^```\w*(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def notebook(page: str) -> str:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": list(_cells(page)), "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def _cells(page: str) -> Iterator[dict[str, Any]]:
    """A block with a title is a file, which its cell writes."""
    parts = [*_BLOCK.split(re.sub(r" This page is also\s+\[a notebook\]\(.*?\)\.", "", page)), None, ""]
    for text, name, code in zip(parts[::3], parts[1::3], parts[2::3]):
        if text.strip():
            yield {"cell_type": "markdown", "metadata": {}, "source": text.strip().splitlines(keepends=True)}
        if code:
            source = (f"%%writefile {name}\n" * bool(name) + code).strip().splitlines(keepends=True)
            yield {"cell_type": "code", "metadata": {}, "execution_count": None, "outputs": [], "source": source}


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_suffix(".ipynb").write_text(notebook(path.read_text(encoding="utf-8")), encoding="utf-8")
