"""`dragmodel compile`."""

from typing import Annotated

from dragmodel.cli.options import JsonFlag, option
from dragmodel.cli.output import print_fields, print_json, progress
from dragmodel.cli.warm_up import JOBS, in_processes, run_jobs
from dragmodel.errors import FileError
from dragmodel.numerics.cache import cache_folder, writing_fault
from dragmodel.parallel import cores
from dragmodel.units import as_integer


def command(
    workers: Annotated[int | None, option("--workers", "N", "How many cores to use. Default: all.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compile every kernel into the cache now, so that no later run has to.

    The cache is in DRAGMODEL_CACHE_DIR, or else in your own cache folder. Its kernels serve one kind of processor. For
    an image that will run on several, set NUMBA_CPU_NAME=x86-64-v3 and an empty NUMBA_CPU_FEATURES in it.

    Example:
      dragmodel compile
    """
    count = cores() if workers is None else as_integer(workers, "--workers", 1, 1024)
    folder = cache_folder()
    if fault := writing_fault():
        raise FileError(
            f"cannot write the kernel cache in {folder} ({fault.strerror or fault}): "
            "set DRAGMODEL_CACHE_DIR to a folder that you can write"
        )
    # This process does every job, from the far end, and finds done whatever the others have reached.
    with in_processes(list(JOBS), count - 1), progress("compiling") as update:
        for done, name in enumerate(reversed(JOBS), 1):
            run_jobs([name])
            update(done, len(JOBS))
    sizes = [path.stat().st_size for path in folder.glob("*.kernel")]
    if as_json:
        print_json({"folder": str(folder), "kernels": len(sizes), "bytes": sum(sizes)})
    else:
        print_fields({"Folder": folder, "Kernels": f"{len(sizes)}, in {sum(sizes) / 1e6:.1f} MB"})
