"""The spacecraft of a run, from the user's values and the input's. An override changes only its own value."""

import math
from dataclasses import replace
from typing import NamedTuple

from dragmodel.atmosphere import Atmosphere
from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.spacecraft_data import SpacecraftData
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, InputError
from dragmodel.inputs.resolve import Input
from dragmodel.propagation.description import CORRECTION_DIGEST_LENGTH, find_force
from dragmodel.spacecraft import Body, Cannonball
from dragmodel.spacecraft.body import has_default_cd
from dragmodel.units import Numeric, as_number, as_positive

GIVEN, STATED, FITTED = "given", "stated", "fitted"
"""The sources of a body: the caller, a file or an earlier run, or a fit."""
_LABELS = {
    "mass_kg": "a mass of {:g} kg",
    "drag_area_m2": "an area of {:g} m^2",
    "cd": "Cd {:g}",
    "radiation_area_m2": "a sunlit area of {:g} m^2",
    "cr": "Cr {:g}",
}


class Overrides(NamedTuple):
    """What the user says of the spacecraft; None where nothing."""

    body: Body | None = None
    mass_kg: float | None = None
    area_m2: float | None = None
    cd: float | None = None
    cr: float | None = None

    @classmethod
    def checked(
        cls, body: Body | None, mass_kg: Numeric | None, area_m2: Numeric | None, cd: Numeric | None, cr: Numeric | None
    ) -> Overrides:
        if not isinstance(body, Body | None):
            raise InputError(f"body must be a body such as Cannonball(mass_kg, area_m2), not {body!r:.80}")
        if body is not None and area_m2 is not None:
            raise InputError("body and area_m2 conflict: the body has its own areas")
        return cls(
            body,
            None if mass_kg is None else as_positive(mass_kg, "kg", "mass_kg"),
            None if area_m2 is None else as_positive(area_m2, "m2", "area_m2"),
            None if cd is None else as_number(cd, "", "cd", low=0.0),
            None if cr is None else as_number(cr, "", "cr", low=0.0),
        )

    @property
    def is_empty(self) -> bool:
        return all(value is None for value in self)

    def applied_to(self, body: Body) -> Body:
        """Return `body` with these values. A mass or an area alone rescales a nominal body, which keeps its drag."""
        if body.mass_is_nominal and (self.mass_kg or self.area_m2):
            scale = self.mass_kg / body.mass_kg if self.mass_kg else (self.area_m2 or 0.0) / body.area_m2
            body = body._replaced(mass_kg=scale * body.mass_kg, area_m2=scale * body.area_m2, mass_is_nominal=False)
        if self.area_m2 is not None:
            if not isinstance(body, Cannonball):
                raise InputError(f"area_m2 (--area) cannot change {body!r:.80}, which has its own areas")
            body = body._replaced(area_m2=self.area_m2)
        return body if self[1:] == (None,) * 4 else body.replace(mass_kg=self.mass_kg, cd=self.cd, cr=self.cr)


class ResolvedSpacecraft(NamedTuple):
    body: Body | None
    source: str
    stated: SpacecraftData
    """The input's values at the start."""
    has_input_drag: bool = False
    """Whether Cd A / m is still the input's, so that the input's uncertainty of Cd applies."""
    diagnostics: tuple[Diagnostic, ...] = ()

    def require_body(self) -> Body:
        if self.body is None:
            raise missing_body(self.stated.mass_kg, self.stated.drag_area_m2)
        return self.body


def resolve_spacecraft(
    source: Input, overrides: Overrides, time: Epoch | None = None, atmosphere: Atmosphere | None = None
) -> ResolvedSpacecraft:
    """Return the spacecraft at `time`. It has no body if nothing describes one; incomplete overrides are an error."""
    burns = () if source.ephemeris is None else source.ephemeris.planned_burns
    stated = source.spacecraft if time is None else source.spacecraft.move_to(time, burns)
    if result_body := _get_result_body(source, stated):
        resolved = _override_result_body(source, result_body, stated, overrides)
    elif overrides.body is not None:
        resolved = _resolve_user_body(source, stated, overrides)
    else:
        resolved = _build_cannonball(stated, overrides)
    if resolved.body is None or atmosphere is None:
        return resolved
    body = resolved.body if resolved.body is overrides.body else Drag(atmosphere, resolved.body).body
    has_input_cd = resolved.has_input_drag or (overrides.body is None and overrides.cd is None)
    diagnostics = _check_cd_origin(stated, body, atmosphere) if has_input_cd else []
    return resolved._replace(body=body, diagnostics=(*resolved.diagnostics, *diagnostics))


def get_cd_atmosphere(source: Input, overrides: Overrides) -> str | None:
    """Return the name of the model in which the run's Cd holds: that of the given body, or of the input's own Cd."""
    body, stated = overrides.body, source.spacecraft
    if overrides.cd is not None and not _is_input_cd(overrides.cd, stated):
        return None
    if body is not None:
        has_input_cd = overrides.cd is not None or has_default_cd(body) or _is_input_cd(body.cd, stated)
        if body.cd_atmosphere or not (has_input_cd and _is_input_body(body, source)):
            return body.cd_atmosphere
    return stated.provenance.cd_atmosphere if stated.provenance else None


def copy_cd_correction(spacecraft: SpacecraftData, body: Body, stated: SpacecraftData) -> SpacecraftData:
    """Return `spacecraft`, which describes `body`, with the correction of `stated` if that is the origin of its Cd."""
    provenance, original = spacecraft.provenance, stated.provenance
    if provenance is None or original is None or body.cd_atmosphere is None or not _is_input_cd(body.cd, stated):
        return spacecraft
    return replace(spacecraft, provenance=replace(provenance, cd_correction=original.cd_correction))


def select_atmosphere(source: Input, overrides: Overrides) -> Atmosphere:
    """Return the atmosphere of a run that names none: an earlier result's, else the Cd's model, else the default."""
    name = get_cd_atmosphere(source, overrides)
    drag = find_force(source.forces or (), Drag)
    result_atmosphere: Atmosphere | None = drag.atmosphere if drag else getattr(source.result, "atmosphere", None)
    if result_atmosphere is not None and (overrides.body is None or name in (None, result_atmosphere.name)):
        return result_atmosphere
    return get_default_atmosphere(name)


def missing_body(mass_kg: float | None, area_m2: float | None) -> InputError:
    missing = {
        flag: keyword
        for flag, keyword, value in (("--mass", "mass_kg=", mass_kg), ("--area", "area_m2=", area_m2))
        if not value
    }
    return InputError(
        f"the spacecraft needs {' and '.join(missing)}, or --spacecraft FILE "
        f"(in Python {' and '.join(missing.values())}, or a body)"
    )


def _get_result_body(source: Input, stated: SpacecraftData) -> Body | None:
    """Return the body of an earlier result, whatever its shape, with the mass that it has at the start."""
    drag = find_force(source.forces or (), Drag)
    body: Body | None = getattr(source.result, "body", None) or (drag.body if drag else None)
    if body is None or stated.mass_kg in (None, body.mass_kg):
        return body
    return body.replace(mass_kg=stated.mass_kg)


def _override_result_body(
    source: Input, result_body: Body, stated: SpacecraftData, overrides: Overrides
) -> ResolvedSpacecraft:
    origin = getattr(source.result, "body_source", None) or (STATED if result_body.cd_atmosphere is None else FITTED)
    user_body = overrides.body
    if user_body is not None and (user_body is result_body or _has_input_mass(user_body, source)):
        current = user_body.replace(mass_kg=result_body.mass_kg)
        if current.cd_is_assumed and result_body.cd_is_assumed:
            current = current._replaced(cd=result_body.cd)
        if repr(current) == repr(result_body):  # the result's body, which may since have lost propellant
            result_body, overrides = current, overrides._replace(body=None)
        elif _is_input_body(user_body, source) and user_body.mass_kg != result_body.mass_kg:
            overrides = overrides._replace(body=current)
    body = overrides.applied_to(overrides.body or result_body)
    if overrides._replace(cr=None).is_empty:
        return ResolvedSpacecraft(body, origin, stated, has_input_drag=True)
    message = f"{body!r} is flown in place of the {origin} {result_body!r}"
    diagnostic = Diagnostic("spacecraft_replaced", message, body=repr(body), replaced=repr(result_body))
    return ResolvedSpacecraft(body, GIVEN, stated, diagnostics=(diagnostic,))


def _has_input_mass(body: Body, source: Input) -> bool:
    """Whether the mass of `body` is the input's, either before its manoeuvres or at its end."""
    spacecraft = source.spacecraft
    if source.ephemeris is None or spacecraft.provenance is None or spacecraft.mass_kg is None:
        return False
    epoch = spacecraft.provenance.epoch
    used_kg = sum(burn.used_kg * burn.compute_completed_fraction(epoch) for burn in source.ephemeris.planned_burns)
    return any(math.isclose(body.mass_kg, mass) for mass in (spacecraft.mass_kg, spacecraft.mass_kg + used_kg))


def _is_input_body(body: Body, source: Input) -> bool:
    """Whether `body` has the area and the mass of the body from which the input was computed."""
    stated = source.spacecraft
    shape_area_m2 = stated.provenance.shape_area_m2 if stated.provenance else None
    area_m2 = shape_area_m2 if body.physical else stated.drag_area_m2
    return area_m2 is not None and math.isclose(body.area_m2, area_m2) and _has_input_mass(body, source)


def _get_coefficients(stated: SpacecraftData) -> tuple[float | None, float | None]:
    """Return the input's Cd and Cr, which for a physical body are its factors."""
    provenance = stated.provenance
    if provenance and provenance.shape_area_m2 is not None:
        return provenance.cd_factor, provenance.cr_factor
    return stated.cd, stated.cr


def _is_input_cd(cd: float, stated: SpacecraftData) -> bool:
    """Whether `cd` equals the input's, which a file may have rounded."""
    input_cd = _get_coefficients(stated)[0]
    return input_cd is not None and math.isclose(cd, input_cd)


def _resolve_user_body(source: Input, stated: SpacecraftData, overrides: Overrides) -> ResolvedSpacecraft:
    assert overrides.body is not None
    if _is_input_body(overrides.body, source):
        return _update_input_body(overrides.body, stated, overrides)
    diagnostics = []
    if values := _get_values(stated):
        message = f"the spacecraft given is used in place of the file's {_format_values(values)}"
        diagnostics.append(Diagnostic("spacecraft_replaced", message, **values))
    return ResolvedSpacecraft(overrides.applied_to(overrides.body), GIVEN, stated, diagnostics=tuple(diagnostics))


def _update_input_body(user_body: Body, stated: SpacecraftData, overrides: Overrides) -> ResolvedSpacecraft:
    """Give the body that wrote a file the file's mass, and the file's Cd and Cr where its own are defaults."""
    provenance, (cd, cr) = stated.provenance, _get_coefficients(stated)
    assert provenance is not None
    body = user_body.replace(mass_kg=stated.mass_kg)
    if has_default_cd(body) and cd not in (None, provenance.assumed_cd, 1 if body.physical else None):
        body = body.replace(cd=cd, cd_atmosphere=provenance.cd_atmosphere)
    if cr is not None and (body.cr == 1 if body.physical else body.cr_is_assumed):
        body = body.replace(cr=cr * ((stated.radiation_area_m2 or body.area_m2) / body.area_m2))
    body = overrides.applied_to(body)
    has_input_cd = body.cd_is_assumed or _is_input_cd(body.cd, stated)
    diagnostics = []
    if not has_input_cd and cd is not None:
        message = f"cd={body.cd:g} is used in place of the file's {cd:g}"
        diagnostics.append(Diagnostic("spacecraft_values_replaced", message, cd=cd))
    has_input_drag = has_input_cd and body.mass_kg == stated.mass_kg
    return ResolvedSpacecraft(body, STATED if has_input_cd else GIVEN, stated, has_input_drag, tuple(diagnostics))


def _build_cannonball(stated: SpacecraftData, overrides: Overrides) -> ResolvedSpacecraft:
    values = _get_values(stated)
    mass, area = overrides.mass_kg or stated.mass_kg, overrides.area_m2 or stated.drag_area_m2
    if not (mass and area):
        if not overrides.is_empty:
            raise missing_body(mass, area)
        if not values:
            return ResolvedSpacecraft(None, "", stated)
        message = f"the file's {_format_values(values)} went unused, for want of both a mass and an area"
        return ResolvedSpacecraft(
            None, "", stated, diagnostics=(Diagnostic("incomplete_spacecraft", message, **values),)
        )

    body: Body = Cannonball(stated.mass_kg or mass, stated.drag_area_m2 or area, cr=stated.cr)
    provenance = stated.provenance
    if provenance is not None and provenance.nominal_mass_kg == body.mass_kg:
        body = body._replaced(mass_is_nominal=True)
    if stated.cd is not None and (provenance is None or provenance.assumed_cd != stated.cd):
        body = body.replace(cd=stated.cd, cd_atmosphere=provenance.cd_atmosphere if provenance else None)
    body = overrides.applied_to(body)
    # The overrides are in the order of the file's values, where one area serves for drag and radiation pressure.
    user_values = (overrides.mass_kg, overrides.area_m2, overrides.cd, overrides.area_m2, overrides.cr)
    overrides_by_name = dict(zip(_LABELS, user_values, strict=True))
    replaced = {name: value for name, value in values.items() if overrides_by_name[name] not in (None, value)}
    taken = {name: value for name, value in values.items() if overrides_by_name[name] is None}
    diagnostics = []
    if replaced:
        rest = f"; its other values stand: {_format_values(taken)}" if taken else ""
        message = f"the values given replace the file's {_format_values(replaced)}{rest}"
        diagnostics.append(Diagnostic("spacecraft_values_replaced", message, **replaced))
    if (sunlit := taken.get("radiation_area_m2", area)) != area and body.cr:
        body = body.replace(cr=body.cr * sunlit / area)
        message = (
            f"Cr is scaled to {body.cr:.4g}, so that an area of {area:g} m^2 stands for {sunlit:g} m^2 in sunlight"
        )
        diagnostics.append(Diagnostic("cr_scaled", message, cr=body.cr, area_m2=area, radiation_area_m2=sunlit))
    if taken.get("cd") == 0:
        diagnostics.append(Diagnostic("zero_cd", "the file's Cd is 0, so there is no drag: cd= (--cd) sets another"))
    has_input_drag = "cd" in values and not replaced.keys() & {"mass_kg", "drag_area_m2", "cd"}
    return ResolvedSpacecraft(body, STATED if taken else GIVEN, stated, has_input_drag, tuple(diagnostics))


def _check_cd_origin(stated: SpacecraftData, body: Body, atmosphere: Atmosphere) -> list[Diagnostic]:
    """Report a Cd of an unknown atmosphere, or of a correction that the run lacks. `Drag` reports another model."""
    if stated.provenance is None and stated.cd:
        message = (
            f"the file does not name the atmosphere in which its Cd of {body.cd:g} was estimated, and a Cd absorbs "
            f"that model's bias: it is used under {atmosphere.name}, and atmosphere= (--model) selects another"
        )
        return [Diagnostic("unknown_cd_atmosphere", message, cd=body.cd, atmosphere=atmosphere.name)]
    digest = stated.provenance and stated.provenance.cd_correction
    current = atmosphere.correction and atmosphere.correction.digest[:CORRECTION_DIGEST_LENGTH]
    if body.cd_is_assumed or digest in (None, current):
        return []
    message = f"cd={body.cd:.4g} holds for a corrected {body.cd_atmosphere}: give that correction (--correction)"
    return [Diagnostic("cd_correction_mismatch", message, cd=body.cd, correction_digest=digest)]


def _get_values(stated: SpacecraftData) -> dict[str, float]:
    return {name: value for name in _LABELS if (value := getattr(stated, name)) is not None}


def _format_values(values: dict[str, float]) -> str:
    *others, last = (_LABELS[name].format(value) for name, value in values.items())
    text = f"{', '.join(others)} and {last}" if others else last
    return text.removeprefix("a ").removeprefix("an ")
