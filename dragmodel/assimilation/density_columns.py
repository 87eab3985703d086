"""Choosing a table's column of measured densities, and its unit, from the headings."""

import re
import unicodedata
from collections.abc import Sequence

from dragmodel.textio.headings import words

_NAMES = ("rho", "density", "dens", "massdensity", "neutraldensity", "totaldensity", "rhoobs", "measureddensity")
"""In order of preference. Any of these wins over a heading that only mentions a density."""
_DENSITY_WORD = re.compile(r"rho|^den$|^dens|density")
_OTHER_QUANTITY = re.compile(
    r"sig|std|stdev|sd|err|unc|var|rms|flag|qual|valid|ratio|factor|scale|min$|max$|drho|grad"
    r"|electron|ion$|ions$|plasma|number|model|mod$|sim|pred|ref|msis|nrl|jb|dtm|jacchia|thermo26"
)
"""The start of a word that marks an uncertainty, a flag, a derivative, another species or a model's value."""
_UNIT = re.compile(r"(?<![a-z])(kg|g)?[\W_]*(?:per)?[\W_]*(?:(km|cm|m)[\W_]*3|(cc))(?![a-z0-9])")
_KILOGRAMS = {"kg": 1.0, "g": 1e-3, None: 1.0}
_CUBIC_METRES = {"km": 1e9, "m": 1.0, "cm": 1e-6, "cc": 1e-6}


def find_density_titles(titles: Sequence[str]) -> list[str]:
    """Return the titles that name a density or have the unit of a mass density."""
    return [title for title in titles if _is_density_title(title)]


def select_measured_titles(titles: Sequence[str]) -> list[str]:
    """Return those of the density `titles` that are best taken for a measured mass density."""
    for name in _NAMES:
        if exact := [title for title in titles if "".join(_split_title(title)[0]) == name]:
            return exact
    return [title for title in titles if not any(map(_OTHER_QUANTITY.match, _split_title(title)[0]))]


def get_unit_factor(title: str) -> float:
    """Return the factor from the unit in `title` to kg/m^3, which is 1 if it states none."""
    unit = _split_title(title)[1]
    return 1.0 if unit is None else _KILOGRAMS[unit[1]] / _CUBIC_METRES[unit[2] or unit[3]]


def _is_density_title(title: str) -> bool:
    name_tokens, unit = _split_title(title)
    return any(map(_DENSITY_WORD.search, name_tokens)) or bool(unit and unit[1])


def _split_title(title: str) -> tuple[list[str], re.Match[str] | None]:
    """Return the words of a title's name, and the match of its unit. Superscripts and the Greek rho are read too."""
    text = " ".join(words(unicodedata.normalize("NFKC", title).replace("\N{GREEK SMALL LETTER RHO}", " rho ")))
    unit = _UNIT.search(text)
    return (text if unit is None else f"{text[: unit.start()]} {text[unit.end() :]}").split(), unit
