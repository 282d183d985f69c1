import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

os.environ["BRMACRO_OFFLINE"] = "1"
threadpool_limits(1)
gc.set_threshold(200_000)  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["BRMACRO_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent: its public data are not copied into the project")
    return folder


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `brmacro` in an empty folder, and returns its exit status, output and errors."""
    from brmacro.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "brmacro.cli.machines.start_drawing_processes", lambda _: None
    )  # other tests keep the cores busy
    # The other formats take half of a small run. tests/report makes real PDF and PNG files.
    monkeypatch.setattr("matplotlib.backends.backend_agg.FigureCanvasAgg.print_png", lambda *_, **__: None)
    monkeypatch.setattr("matplotlib.backends.backend_pdf.FigureCanvasPdf.print_pdf", lambda *_, **__: None)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
