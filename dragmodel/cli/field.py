"""The options that describe the Earth's gravity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import option
from dragmodel.estimation.default_forces import DEFAULT_DEGREE, default_tides, precise_forces
from dragmodel.forces import Force, Gravity, OceanTides
from dragmodel.spacecraft import Body

_FIELDS: dict[str, Callable[[int, int | None], Gravity]] = {"egm2008": Gravity, "ggm05s": Gravity.time_variable}
_TIDES = "fes2004"


@dataclass(frozen=True)
class FieldOptions(OptionGroup):
    gravity_file: Annotated[
        str | None, option("--gravity", "FILE", "An ICGEM field, or the bundled egm2008 or ggm05s (time-variable).")
    ] = None
    degree: Annotated[int | None, option("--degree", "N", "The degree of EGM2008, or of --gravity.")] = None
    order: Annotated[int | None, option("--order", "M", "Its order. Default: the degree.")] = None
    tide_file: Annotated[
        str | None, option("--ocean-tides", "FILE", "Ocean tide coefficients (FES), or the bundled fes2004.")
    ] = None

    def gravity(self, default_degree: int, default_field: str = "egm2008") -> Gravity:
        name = default_field if self.gravity_file is None else self.gravity_file
        if name.lower() in _FIELDS:
            return _FIELDS[name.lower()](default_degree if self.degree is None else self.degree, self.order)
        return Gravity.from_file(name, self.degree, self.order)

    def ocean_tides(self) -> list[Force]:
        if self.tide_file is None:
            return []
        return [default_tides() if self.tide_file.lower() == _TIDES else OceanTides(self.tide_file)]

    def precise_forces(self, body: Body) -> list[Force]:
        """A fit's default forces, with the field and the ocean tides that the options name.

        A degree or an order with no --gravity is that of EGM2008, as in every other command.
        """
        default_field = "ggm05s" if self.degree is None and self.order is None else "egm2008"
        forces, tides = precise_forces(body, self.gravity(DEFAULT_DEGREE, default_field)), self.ocean_tides()
        return [tides[0] if tides and isinstance(force, OceanTides) else force for force in forces]
