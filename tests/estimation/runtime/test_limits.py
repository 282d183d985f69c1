import ctypes
import struct
import sys
from types import SimpleNamespace

import pytest

from brmacro.errors import BrmacroError
from brmacro.estimation.runtime.limits import require_memory


def test_windows_is_asked_for_its_memory(monkeypatch):
    def fill(status):
        layout = struct.Struct("<II7Q")  # MEMORYSTATUSEX: its size, the load in percent, the total, then six more
        assert layout.unpack(bytes(status))[0] == layout.size
        ctypes.memmove(status, layout.pack(layout.size, 37, 4 * 2**30, *range(6)), layout.size)

    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(ctypes, "windll", SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill)), False)
        require_memory(2**28, "The draws", "")
        with pytest.raises(BrmacroError, match=r"half of this machine's, 2\.0 GB"):
            require_memory(2**28 + 1, "The draws", "")
