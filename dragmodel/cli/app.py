"""The `dragmodel` command, and how each run of it ends. Nothing slow is imported before Ctrl-C is looked after."""

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

from dragmodel.errors import DragModelError

BAD_INPUT = 2
INTERRUPTED = 130
_COMMANDS: dict[str, str | Callable[..., None]] = {
    "density": "density:command",
    "propagate": "propagate:command",
    "fit": "fit:command",
    "lifetime": "lifetime:command",
    "assimilate": "assimilate:command",
    "spacecraft": "shape:command",
    "weather show": "weather:show",
    "weather update": "weather:update",
    "compile": "compile:command",
}
"""Each command's function, or its module in this package and its name there."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    try:
        with _quiet_interrupts():
            _run(sys.argv[1:] if arguments is None else list(arguments), is_program=arguments is None)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _run(words: list[str], is_program: bool) -> None:
    from dragmodel.cli.output import notices, tell
    from dragmodel.cli.parser import parser
    from dragmodel.file_registry import protect_inputs

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with notices(), protect_inputs():
            parser(_COMMANDS, words, is_program).main(None if is_program else words, prog_name="dragmodel")
    except (DragModelError, OSError) as error:
        tell(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        tell("error: out of memory: ask for fewer points or a shorter span")
        sys.exit(BAD_INPUT)


@contextmanager
def _quiet_interrupts() -> Iterator[None]:
    """End the process at a Ctrl-C that could not travel as an exception.

    Python drops one that arrives in a finaliser or a ctypes callback, as it often does while compiling. An extension
    module that is being imported turns one into an ImportError.
    """
    previous = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            os._exit(INTERRUPTED)
        previous(unraisable)

    def interrupted(number: int, frame: FrameType | None) -> None:
        while frame is not None:
            if frame.f_code.co_name == "_find_and_load":
                os._exit(INTERRUPTED)
            frame = frame.f_back
        raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    takes_signal = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if takes_signal:
        signal.signal(signal.SIGINT, interrupted)
    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous
        if takes_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
