"""The commands' options as data, so that help and usage errors need not import the commands.

`python -m tools.build_usage` writes `usage.json` from the commands' own signatures. Once a module of this package has
changed, the parser goes to the signatures again: a stale file costs time, and never refuses a new option.
"""

import hashlib
import importlib
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from dragmodel.cli.groups import with_option_groups

type Target = str | Callable[..., None]
FILE = Path(__file__).with_name("usage.json")

_PLAIN_TYPES: dict[str, Any] = {"str": str, "int": int, "float": float, "bool": bool}
_PLAIN_TYPES |= {f"list[{name}]": list[kind] for name, kind in _PLAIN_TYPES.items()}  # type: ignore[valid-type]
_TYPES = _PLAIN_TYPES | {f"{name} | None": kind | None for name, kind in _PLAIN_TYPES.items()}
_KINDS: dict[str, Callable[..., Any]] = {"option": typer.Option, "argument": typer.Argument}


def load(target: Target) -> Callable[..., None]:
    """A command's function, with its option groups spread out."""
    if isinstance(target, str):
        module, name = target.split(":")
        return with_option_groups(getattr(importlib.import_module(f"dragmodel.cli.{module}"), name))
    return with_option_groups(target)


def sources_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(FILE.parent.glob("*.py"), key=lambda path: path.name))
    return hashlib.sha256(sources.replace(b"\r\n", b"\n")).hexdigest()[:16]


def stored() -> tuple[dict[str, Any], bool]:
    """The description of each command, and whether they were made from the present sources."""
    try:
        content = json.loads(FILE.read_bytes())
    except OSError, ValueError:
        return {}, False
    return content["commands"], content["sources"] == sources_digest()


def description(command: Callable[..., None]) -> dict[str, Any]:
    """What the file holds of one command."""
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    return {"help": inspect.getdoc(command), "parameters": [_described(parameter) for parameter in parameters]}


def signature_from(described: dict[str, Any]) -> inspect.Signature:
    """The reverse of `description`."""
    return inspect.Signature([_rebuilt(**parameter) for parameter in described["parameters"]])


def _described(parameter: inspect.Parameter) -> dict[str, Any]:
    annotation, info = get_args(parameter.annotation)
    kind = "option" if isinstance(info, typer.models.OptionInfo) else "argument"
    type_names = [name for name, known in _TYPES.items() if known == annotation]
    if not type_names:
        raise TypeError(f"{parameter.name} is of the type {annotation}, which is not among {', '.join(_TYPES)}")
    blank = vars(_KINDS[kind]())
    settings = {name: value for name, value in vars(info).items() if value != blank[name]}
    # Inside Annotated, typer keeps the first flag in the place of the default.
    flags = [settings.pop("default"), *settings.pop("param_decls", ())] if "default" in settings else []
    default = {} if parameter.default is parameter.empty else {"default": parameter.default}
    return {"name": parameter.name, "kind": kind, "flags": flags, "type": type_names[0], **default, **settings}


def _rebuilt(
    name: str, kind: str, flags: list[str], type: str, default: Any = inspect.Parameter.empty, **settings: Any
) -> inspect.Parameter:
    annotation: Any = Annotated[_TYPES[type], _KINDS[kind](*flags, **settings)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
