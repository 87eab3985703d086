"""The parser of the command line. It imports a command's module, and the numerics with it, only to run the command."""

import gc
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer

from dragmodel import __version__
from dragmodel.cli import usage
from dragmodel.cli.output import print_lines

_GROUPS = {"weather": "Show or update the solar and geomagnetic indices."}


def parser(commands: Mapping[str, usage.Target], words: Sequence[str], is_program: bool) -> Any:
    """The click command that reads `words`. `is_program` says that the process is ours alone."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback(help=_help(inspect.getdoc(_top)))(_top)
    groups = {"": app} | {name: typer.Typer(no_args_is_help=True, help=text) for name, text in _GROUPS.items()}
    stored, is_current = usage.stored()
    for name, target in commands.items():
        if name in stored and (is_current or name.split()[0] not in words):
            text, signature = stored[name]["help"], usage.signature_from(stored[name])
        else:
            text, signature = inspect.getdoc(usage.load(target)), inspect.signature(usage.load(target), eval_str=True)
        group, _, last_word = name.rpartition(" ")
        groups[group].command(last_word, help=_help(text))(_stand_in(name, target, signature, is_program))
    for name in _GROUPS:
        app.add_typer(groups[name], name=name)
    return typer.main.get_command(app)


def _stand_in(name: str, target: usage.Target, signature: inspect.Signature, is_program: bool) -> Callable[..., None]:
    def run(**values: Any) -> None:
        if not is_program:
            usage.load(target)(**values)
            return
        from dragmodel.cli.warm_up import helpers

        with helpers(name):
            _loaded_for_good(target)(**values)

    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in signature.parameters.values()}
    return run


def _loaded_for_good(target: usage.Target) -> Callable[..., None]:
    """What the imports make lasts as long as the process, so the garbage collector need never look through it."""
    gc.disable()
    try:
        return usage.load(target)
    finally:
        gc.freeze()
        gc.enable()


def _help(docstring: str | None) -> str:
    """A paragraph that begins with "Example" keeps its line breaks."""
    return (docstring or "").replace("\n\nExample", "\n\n\b\nExample")


def _print_version(wanted: bool) -> None:
    if wanted:
        print_lines(f"dragmodel {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Satellite drag: air density, propagation, orbit fits and lifetimes.

    Results go to standard output; warnings and progress go to standard error. Bad input exits with 2.

    Example:
      dragmodel density --time 2024-05-11T03:00 --lat 45 --lon 10 --alt 400
    """
