"""The kernel cache, on a read-only copy of the package in fresh processes."""

import ast
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dragmodel
from dragmodel.numerics.cache import KernelFiles, without_prose

PACKAGE = Path(dragmodel.__file__).parent
CALLEE = "from dragmodel.numerics.compile import inline\n@inline\ndef value():\n    return {}\n"
CALLER = """from dragmodel.callee import value
from dragmodel.numerics.compile import kernel
@kernel
def answer():
    return value()
"""
PROGRAM = """import logging, sys, warnings
logging.basicConfig(level="INFO", stream=sys.stdout, format="compiled%(message).0s")
warnings.showwarning = lambda message, *place: print(message)
from dragmodel.caller import answer
print(answer())
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "site/dragmodel"
    shutil.copytree(PACKAGE, copy)
    (copy / "callee.py").write_text(CALLEE.format(1))
    (copy / "caller.py").write_text(CALLER)
    return copy


def start(package, cache, program=PROGRAM):
    environment = os.environ | {"DRAGMODEL_CACHE_DIR": str(cache), "PYTHONPATH": str(package.parent)}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.Popen(command, env=environment, cwd=package.parent, stdout=subprocess.PIPE, text=True)


def output(process):
    words = process.communicate(timeout=300)[0].split()
    assert process.returncode == 0
    return words


def test_a_kernel_is_reused_until_a_callee_in_another_file_changes_or_its_file_is_damaged(package, tmp_path):
    cache = tmp_path / "cache"
    assert output(start(package, cache)) == ["compiled", "1"]
    assert output(start(package, cache)) == ["1"]
    (stored,) = cache.iterdir()
    stored.write_bytes(stored.read_bytes()[:-50])
    assert output(start(package, cache)) == ["compiled", "1"]
    (package / "callee.py").write_text(CALLEE.format(22))
    assert output(start(package, cache)) == ["compiled", "22"]


def test_a_cache_folder_that_cannot_be_made_costs_time_and_is_named(package, tmp_path):
    (tmp_path / "file").touch()
    words = output(start(package, tmp_path / "file/cache"))
    assert {str(tmp_path / "file/cache"), "DRAGMODEL_CACHE_DIR"} <= set(words)
    assert "compiled" not in words  # the command line would add "This happens once"
    assert words[-1] == "1"


def test_files_get_the_permissions_of_the_umask(tmp_path, monkeypatch):
    monkeypatch.setenv("DRAGMODEL_CACHE_DIR", str(tmp_path))
    files, previous = KernelFiles(without_prose), os.umask(0o022)
    try:
        files.write("key", b"code")
    finally:
        os.umask(previous)
    assert [path.stat().st_mode & 0o444 for path in tmp_path.iterdir()] == [0o444]
    assert files.read("key") == b"code"


def test_a_second_claim_waits_for_the_first_and_gets_its_code(tmp_path, monkeypatch):
    monkeypatch.setenv("DRAGMODEL_CACHE_DIR", str(tmp_path))
    files = KernelFiles(without_prose)

    def second():
        with files.claim("key") as code:
            return code

    with ThreadPoolExecutor() as pool:
        with files.claim("key") as code:
            assert code is None
            waiting = pool.submit(second)
            time.sleep(0.2)
            files.write("key", b"code")
        assert waiting.result() == b"code"
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._reduce",
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.codegen.CPUCodegen.magic_tuple",
        "numba.core.caching.NullCache.a_new_method = None",
        "numba.version_info = (9, 0, 0); del numba.core.ccallback.CFunc",
    ],
)
def test_a_numba_with_other_internals_runs_without_the_cache_and_says_so(package, tmp_path, change):
    setup = "import numba.core.caching, numba.core.ccallback, numba.experimental.function_type\n"
    if "CFunc" in change:  # the public `numba.cfunc` goes on working
        setup += "C = numba.core.ccallback.CFunc\n"
        setup += "numba.cfunc = lambda s, **o: lambda f: (c := C(f, (s.args, s.return_type), {}, o), c.compile())[0]\n"
    routine = "from dragmodel.forces.evaluation_kernel import at_times\nassert at_times.address()\n"
    if "_rebuild" in change:
        output(start(package, tmp_path / "cache"))
    words = output(start(package, tmp_path / "cache", f"{setup}{change}\n{PROGRAM}{routine}"))
    assert " ".join(words).count("the kernel cache does not work with Numba") == 1
    assert "1" in words


def test_with_numbas_compiler_off_a_command_ends_in_one_message():
    command = [sys.executable, "-m", "dragmodel", "density", "--time", "2024-01-01", "--lat=0", "--lon=0", "--alt=400"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
    assert done.stderr.count("\n") == 1


class WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else node


def statements(source):
    return ast.dump(WithoutDocstrings().visit(ast.parse(source)))


@pytest.mark.slow
def test_the_hashed_text_of_every_module_holds_all_of_its_code():
    for path in PACKAGE.rglob("*.py"):
        source = path.read_bytes()
        kept = without_prose(source)
        # A body that was only a docstring is left empty, so each header gets a constant to stand in for it.
        padded = re.sub(rb"(?m)^( *)((?:def |class |\) ->).*:)\n(?!\1 )", rb"\1\2 ...\n", kept + b"\n")
        assert statements(padded) == statements(source), path


def test_prose_is_left_out_of_the_hash_but_text_that_is_data_is_not():
    source = b'''"""A."""\n\n# B\nX = """\n# 1\n"""\nY = f(\n    """2"""\n)\ndef g():\n    """C."""\n    return 3\n'''
    for prose in (b"A", b"B", b"C"):
        assert without_prose(source.replace(prose, b"other\n# words")) == without_prose(source)
    for datum in (b"1", b"2", b"3"):
        assert without_prose(source.replace(datum, b"9")) != without_prose(source)


def test_two_processes_share_an_empty_cache_and_write_nothing_into_the_install(package, tmp_path):
    program = "import dragmodel as dm; print(dm.Exponential(rho0=2).at('2024-01-01', 0, 0, 400).rho)"
    files = {path: path.stat().st_mtime_ns for path in package.rglob("*")}
    subprocess.run(["chmod", "-R", "a-w", package], check=True)
    try:
        racing = [start(package, tmp_path / "cache", program) for _ in range(2)]
        assert [output(process) for process in racing] == [["2.0"], ["2.0"]]
        assert output(start(package, tmp_path / "cache", program)) == ["2.0"]
    finally:
        subprocess.run(["chmod", "-R", "u+w", package], check=True)
    assert {path: path.stat().st_mtime_ns for path in package.rglob("*")} == files
