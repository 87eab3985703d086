"""Compiling on several cores. Numba compiles one function at a time, so the work goes to other processes.

Each runs small jobs that need the same kernels as real ones. They meet in the kernel cache, where a process waits for
a kernel that another is compiling.
"""

import gc
import importlib
import logging
import pkgutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dragmodel as dm
from dragmodel.numerics.cache import cache_folder, log, writing_fault
from dragmodel.parallel import cores

_TIME = "2012-03-01"
_SHARES = 8
"""The routines are dealt out into so many jobs."""


def _state(alt_km: float = 400.0) -> dm.State:
    return dm.State.from_elements(_TIME, 6378e3 + 1e3 * alt_km, inclination_deg=50)


def _drag(atmosphere: dm.Atmosphere) -> dm.Drag:
    return dm.Drag(atmosphere, dm.Cannonball(mass_kg=10, area_m2=0.1))


def _single_calls() -> None:
    state, drag = _state(), _drag(dm.Exponential())
    drag.atmosphere.at(_TIME, 0.0, 0.0, 400.0)
    for r in (state.r, [state.r] * 2):
        drag.partials(state.epoch, r, state.v)
    rates = dm.scipy_rhs(drag, _TIME)
    rates.alt_km(0.0, rates.initial(state))


def _mesh() -> None:
    try:
        import trimesh
    except ImportError:  # then no run can need these kernels
        return
    with tempfile.TemporaryDirectory() as folder:
        cube, path = trimesh.creation.box(), Path(folder, "pair.stl")
        (cube + cube.copy().apply_translation((2, 0, 0))).export(path)
        body = dm.Mesh(100, path)
    for force in (dm.Drag(dm.NRLMSISE00(), body), dm.RadiationPressure(body)):
        force.acceleration(_TIME, _state().r, _state().v)


def _routines(share: int) -> None:
    from dragmodel.numerics.routine import Routine

    for routine in members_of_type(Routine)[share::_SHARES]:
        routine.address()


JOBS: dict[str, Callable[[], Any]] = {
    "integrator": lambda: dm.propagate(_state(), 60.0, [dm.Gravity(0)]),
    "lifetime": lambda: dm.lifetime(_state(250.0), _drag(dm.Exponential())),
    "samples": lambda: dm.lifetime(_state(250.0), _drag(dm.NRLMSISE00()), samples=20),
    "many": lambda: dm.propagate_many([_state()], 60.0, [dm.Gravity(0)]),
    "points": lambda: dm.Exponential().at(_TIME, 0.0, 0.0, [400.0, 500.0]),
    "drag": lambda: _drag(dm.Exponential()).routine,
    "msis": lambda: dm.NRLMSISE00().at(_TIME, 0.0, 0.0, [400.0, 500.0]),
    "thermo26": lambda: dm.Thermo26().at(_TIME, 0.0, 0.0, 400.0),
    "mesh": _mesh,
    "single-calls": _single_calls,
    **{f"routines-{share}": partial(_routines, share) for share in range(_SHARES)},
}
"""Between them they compile every kernel. The longest come first."""

_AHEAD = {
    "density": ["points"],
    "propagate": ["integrator", "drag"],
    "fit": ["integrator", "thermo26", "drag"],
    "assimilate": ["integrator", "thermo26", "drag"],
    "lifetime": ["lifetime", "integrator", "thermo26", "msis"],
}
"""For each command, the jobs worth doing beside it. It would itself come to the first of them last."""


def compile_air(atmosphere: dm.Atmosphere, utc: float) -> None:
    """Compile now what a model leaves until its first call, while a helper is still at work on the integrator."""
    import numpy as np

    from dragmodel.atmosphere import rows

    point = np.zeros((rows.POINT_ROWS, 1))
    point[rows.UTC], point[rows.HEIGHT] = utc, 400e3
    atmosphere.sampler.run(point, rows.AIR_ROWS, 0)


def members_of_type(kind: type) -> list[Any]:
    """All the objects of a type that the package's modules hold, in a fixed order."""
    names = [module.name for module in pkgutil.walk_packages(dm.__path__, "dragmodel.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    found = (member for module in modules for member in vars(module).values() if isinstance(member, kind))
    return list(dict.fromkeys(found))


def run_jobs(names: Sequence[str]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", "the kernel cache")
        for name in names:
            JOBS[name]()


@contextmanager
def in_processes(names: Sequence[str], count: int) -> Iterator[None]:
    """Deal the jobs out to at most `count` processes. Any that is still running at the end is stopped."""
    with ExitStack() as stack:
        for first in range(min(count, len(names))):
            # The program is not sought in the working folder, which `python -m` would put first.
            program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import _main; _main()"
            silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            try:
                process = subprocess.Popen([sys.executable, "-c", program, *names[first::count]], **silent)
            except OSError:  # whoever needs the kernels compiles them
                break
            stack.enter_context(process)
            stack.callback(process.kill)
        yield


@contextmanager
def helpers(command: str) -> Iterator[None]:
    """While a command runs, other cores compile ahead of it, from the moment that a kernel is found missing."""
    waiting = list(_AHEAD.get(command, ()))
    with ExitStack() as stack:

        def start(record: logging.LogRecord | None = None) -> bool:
            if waiting and not writing_fault():
                stack.enter_context(in_processes(waiting.copy(), cores() - 1))
            waiting.clear()
            return True

        if waiting and not any(cache_folder().glob("*.kernel")):
            start()
        log.addFilter(start)
        stack.callback(log.removeFilter, start)
        yield


def _main() -> None:
    gc.disable()
    run_jobs(sys.argv[1:])
