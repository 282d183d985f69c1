"""The package's source, for tests of its structure."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = {"data": 1, "estimation": 2, "bvar": 3, "sfc": 3, "dsge": 4, "report": 5, "cli": 6}


def package_files():
    """All that is installed, relative to the root."""
    paths = [*ROOT.glob("*.py"), ROOT / "py.typed", *(path for name in LAYERS for path in (ROOT / name).rglob("*"))]
    return [path.relative_to(ROOT) for path in paths if path.is_file() and "__pycache__" not in path.parts]


def trees():
    return {path: ast.parse((ROOT / path).read_bytes()) for path in package_files() if path.suffix == ".py"}


def imports(path, tree):
    """The file and the name of each relative import, wherever it stands: in a function or under TYPE_CHECKING too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (alias.name for alias in node.names):
                choices = [home / f"{name}.py", home / name / "__init__.py", Path(f"{home}.py"), home / "__init__.py"]
                yield next(choice for choice in choices if (ROOT / choice).is_file()), name
