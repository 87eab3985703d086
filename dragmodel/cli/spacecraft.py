"""The options that describe the spacecraft."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import option
from dragmodel.errors import InputError, warn_of
from dragmodel.inputs.resolve import Input
from dragmodel.inputs.spacecraft import Overrides, resolve_spacecraft
from dragmodel.spacecraft.body import Body
from dragmodel.spacecraft.description import read_spacecraft
from dragmodel.spacecraft.panels import CUBESATS, Box
from dragmodel.units import as_number, as_positive


@dataclass(frozen=True)
class SpacecraftOptions(OptionGroup):
    mass: Annotated[float | None, option("--mass", "KG", "The spacecraft's mass. Default: the orbit file's.")] = None
    area: Annotated[float | None, option("--area", "M2", "Its mean cross-section. Default: the file's.")] = None
    cd: Annotated[
        float | None,
        option("--cd", "X", "Its drag coefficient. Default: the file's, or the model's. With --spacecraft, a factor."),
    ] = None
    cr: Annotated[
        float | None, option("--cr", "X", "Its radiation pressure coefficient. Default: 1.3. A factor likewise.")
    ] = None
    spacecraft_file: Annotated[
        str | None,
        option("--spacecraft", "FILE", f"In place of --area: a TOML file, or a tumbling {', '.join(CUBESATS)}."),
    ] = None

    @property
    def given(self) -> bool:
        """Whether any of the options was given."""
        return bool(self.keywords())

    def body(self, source: Input | None = None) -> Body:
        """Return the body that the options describe, completed by what `source` states."""
        spacecraft = resolve_spacecraft(source or Input(), self.build_overrides())
        body = spacecraft.require_body()
        warn_of(spacecraft.diagnostics)
        return body

    def build_overrides(self) -> Overrides:
        if self.spacecraft_file is not None and self.area is not None:
            raise InputError("--spacecraft and --area conflict: the spacecraft has its own areas")
        return Overrides(
            None if self.spacecraft_file is None else _described(self.spacecraft_file),
            None if self.mass is None else as_positive(self.mass, "kg", "--mass"),
            None if self.area is None else as_positive(self.area, "m2", "--area"),
            _coefficient(self.cd, "--cd"),
            _coefficient(self.cr, "--cr"),
        )


def _described(name: str) -> Body:
    is_preset = name.upper() in CUBESATS and not Path(name).is_file()
    return Box.cubesat(name) if is_preset else read_spacecraft(name)


def _coefficient(value: float | None, flag: str) -> float | None:
    return None if value is None else as_number(value, "", flag, low=0.0)
