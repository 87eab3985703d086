"""A Sphinx extension that writes the reference: a page for each topic, each public name and each command."""

import importlib
import inspect
import textwrap
from pathlib import Path

import dragmodel
from dragmodel.cli import app as command_line
from dragmodel.cli.parser import parser

TOPICS = {
    "Time and state": ["earth"],
    "Space weather and atmospheres": ["weather", "atmosphere", "assimilation"],
    "Spacecraft": ["spacecraft"],
    "Forces and propagation": ["forces", "drag", "propagation"],
    "Plugins": ["plugins"],
    "Orbit fits and tracking": ["estimation", "tracking"],
    "Lifetimes and missions": ["decay"],
    "Files": ["formats", "start"],
    "Plots and reports": ["report"],
    "Errors and warnings": ["errors"],
}
_OUTSIDE_BASES = "str, object, BaseException, Exception, ValueError, UserWarning, tuple, Sequence, Mapping"


def _heading(title, rule="="):
    return f"{title}\n{rule * len(title)}\n\n"


def _directive(name, options, lines):
    return f".. {name}::\n" + "".join(f"   :{option}\n" for option in options) + "\n" + _indented("\n".join(lines))


def _indented(text):
    return textwrap.indent(text, "   ") + "\n\n"


def _name_page(name):
    """A class shows what it inherits, unless a public base has a page for that."""
    member, start = getattr(dragmodel, name), f"{_heading(name)}.. currentmodule:: dragmodel\n\n"
    if not inspect.isclass(member):
        return f"{start}.. autofunction:: {name}\n"
    bases = [base.__name__ for base in member.__mro__[1:] if getattr(dragmodel, base.__name__, None) is base]
    kind_of = f"A kind of `{bases[0]}`, whose members it has too.\n\n" if bases else ""
    stops = ", ".join([*bases, _OUTSIDE_BASES])
    return f"{start}{kind_of}.. autoclass:: {name}\n   :members:\n   :inherited-members: {stops}\n"


def _library_pages():
    listed = []
    for number, (title, packages) in enumerate(TOPICS.items()):
        names = [name for package in packages for name in importlib.import_module(f"dragmodel.{package}").__all__]
        listed += names
        summary = _directive("autosummary", ["nosignatures:"], names)
        tree = _directive("toctree", ["hidden:"], [f"dragmodel.{name}{_case_mark(name)}" for name in names])
        yield f"topic-{number:02}-{packages[0]}", f"{_heading(title)}.. currentmodule:: dragmodel\n\n{summary}{tree}"
        yield from ((f"dragmodel.{name}{_case_mark(name)}", _name_page(name)) for name in names)
    if unlisted := set(dragmodel.__all__) - set(listed):
        raise LookupError(f"TOPICS lacks the package of {sorted(unlisted)}")


def _case_mark(name):
    """`fit` and `Fit` need two files, on disks that ignore letter case too."""
    return "" if name.islower() else "-class"


def _command_pages(command, words):
    title = " ".join(words)
    if hasattr(command, "commands"):
        for word, member in command.commands.items():
            yield from _command_pages(member, [*words, word])
        return
    context = command.context_class(command, info_name=title)
    page = _heading(title) + "::\n\n" + _indented(" ".join([title, *command.collect_usage_pieces(context)]))
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        label, _, lines = paragraph.removeprefix("\b\n").partition("\n")
        is_example = label.startswith("Example")
        page += f"{label}:\n\n{_indented(lines)}" if is_example else f"{_escaped(paragraph)}\n\n"
    page += _heading("Arguments and options", "-")
    for usage, text in filter(None, (parameter.get_help_record(context) for parameter in command.params)):
        page += f"``{usage}``\n{_indented(_escaped(text))}"
    yield "command-" + "-".join(words[1:]), page


def _escaped(text):
    return " ".join(text.split()).translate({ord(mark): "\\" + mark for mark in "\\*`_|-"})


def _write_pages(app):
    folder = Path(app.srcdir) / "reference" / "generated"
    folder.mkdir(exist_ok=True)
    commands = parser(command_line._COMMANDS, list(command_line._COMMANDS), is_program=False)
    pages = {
        folder / f"{name}.rst": text for name, text in (*_library_pages(), *_command_pages(commands, ["dragmodel"]))
    }
    for stale in set(folder.iterdir()) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def setup(app):
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
