"""`dragmodel compile`, and the processes that compile beside a command."""

import subprocess
import sys

import pytest

from dragmodel.cli import warm_up
from dragmodel.numerics.cache import log
from tests.cli.running import run

PROGRAM = """
from numba.core.dispatcher import Dispatcher
from dragmodel.cli import warm_up
from dragmodel.numerics.cache import cache_folder
from dragmodel.numerics.routine import Routine
from tests.cli.running import run
assert run("compile", "--json").json["kernels"] > 40
kernels = [one for one in warm_up.members_of_type(Dispatcher) if one.targetoptions.get("nogil")]
assert len(kernels) > 5
stored = {path.name.partition("-")[0] for path in cache_folder().glob("*.kernel")}
print(*(one.__name__ for one in kernels if f"{one.__module__}.{one.__qualname__}" not in stored))
print(*(one._function.__name__ for one in warm_up.members_of_type(Routine) if one._compiled is None))
"""


@pytest.mark.slow
def test_the_command_compiles_every_kernel_and_routine():
    left_out = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split()
    assert not left_out, "add a job that calls these to dragmodel/cli/warm_up.py"


def test_a_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DRAGMODEL_CACHE_DIR", str(tmp_path / "file" / "cache"))
    outcome = run("compile")
    assert outcome.status == 2
    assert str(tmp_path / "file" / "cache") in outcome.err
    assert "DRAGMODEL_CACHE_DIR" in outcome.err


def test_helpers_start_once_when_a_kernel_is_missing_and_end_with_the_command(tmp_path, monkeypatch, caplog):
    started, popen = [], subprocess.Popen

    def idle(command, **streams):
        started.append((command[3:], popen([sys.executable, "-c", "import time; time.sleep(600)"])))
        return started[-1][1]

    monkeypatch.setenv("DRAGMODEL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(subprocess, "Popen", idle)
    monkeypatch.setattr(warm_up, "cores", lambda: 3)
    (tmp_path / "another.kernel").touch()
    with caplog.at_level("INFO"), warm_up.helpers("fit"):
        assert not started
        log.info("compiling one")
        log.info("compiling another")
    assert [jobs for jobs, _ in started] == [["integrator", "drag"], ["thermo26"]]
    assert all(process.poll() is not None for _, process in started)
