import errno
import os
from pathlib import Path

import pytest

from brmacro.data import BrmacroError
from brmacro.data.files.atomic_writing import write_files

OLD = {"a.csv": b"old a", "figures/b.svg": b"old b", "stale.nc": b"stale", "notes.txt": b"the user's"}
NEW = {"a.csv": b"new a", "figures/b.svg": b"new b", "c.csv": b"new c"}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_files_are_replaced_the_obsolete_removed_and_others_kept(tmp_path):
    write_files(tmp_path, OLD)
    write_files(tmp_path, NEW, obsolete=["stale.nc", "a.csv", "gone.csv"])
    assert contents(tmp_path) == NEW | {"notes.txt": b"the user's"}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("owner", "step", "calls"), [(os, "fsync", 3), (Path, "replace", 4)])
def test_a_fault_at_any_step_leaves_the_earlier_files(tmp_path, monkeypatch, fault, owner, step, calls):
    write_files(tmp_path, OLD)
    real = getattr(owner, step)
    for failing in range(calls):
        count = iter(range(100))

        def faulty(*arguments, count=count, failing=failing):
            if next(count) == failing:
                raise fault
            return real(*arguments)

        monkeypatch.setattr(owner, step, faulty)
        with pytest.raises((BrmacroError, KeyboardInterrupt)):
            write_files(tmp_path, NEW, obsolete=["stale.nc"])
        assert contents(tmp_path) == OLD


def test_files_are_staged_in_a_folder_with_ordinary_permissions(tmp_path, monkeypatch):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    modes, replace = set(), os.replace

    def watched(source, target):
        modes.update(folder.stat().st_mode for folder in Path(source).parents if tmp_path in folder.parents)
        replace(source, target)

    monkeypatch.setattr(os, "replace", watched)
    monkeypatch.setattr(Path, "replace", watched)
    write_files(tmp_path / "out", NEW)
    assert modes == {(tmp_path / "out").stat().st_mode}
