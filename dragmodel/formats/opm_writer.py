"""Writing one state of an ephemeris as a CCSDS Orbit Parameter Message."""

from collections.abc import Mapping

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.spacecraft_data import PlannedBurn, split_burns
from dragmodel.formats.annotations import format_annotations
from dragmodel.formats.ccsds import COVARIANCE_UNITS, SPACECRAFT_KEYS, SPACECRAFT_UNITS, STATE_UNITS
from dragmodel.formats.covariance import LOWER_TRIANGLE
from dragmodel.formats.output import (
    ascii_text,
    format_real,
    in_order,
    iso_stamps,
    kvn_lines,
    message_header,
    write_text,
)
from dragmodel.textio.unpacking import FilePath

_SPACECRAFT_ORDER = ("MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF")
_DELTA_V_KEYS = ("MAN_DV_1", "MAN_DV_2", "MAN_DV_3")
_UNITS = {
    **STATE_UNITS,
    **SPACECRAFT_UNITS,
    **COVARIANCE_UNITS,
    **dict.fromkeys(_DELTA_V_KEYS, "km/s"),
    "MAN_DURATION": "s",
    "MAN_DELTA_MASS": "kg",
}


def write_opm(path: FilePath, ephemeris: Ephemeris) -> None:
    """Write OPM 2.0 as KVN, in the GCRF and UTC, with any spacecraft, covariance and pending manoeuvres.

    The state is the last one, or the first if the ephemeris is that of a backward run, which ended there.
    """
    arc = in_order(ephemeris)
    provenance = arc.spacecraft.provenance
    index = 0 if provenance is not None and provenance.epoch == arc.epoch[0] else len(arc) - 1
    state = arc[index]
    spacecraft = arc.spacecraft.move_to(state.epoch, arc.planned_burns)
    past, pending = split_burns(arc.planned_burns, state.epoch, spacecraft.mass_kg)
    metadata = {
        "OBJECT_NAME": ascii_text(arc.name) or "UNKNOWN",
        "OBJECT_ID": ascii_text(arc.object_id) or "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": "GCRF",
        "TIME_SYSTEM": "UTC",
    }
    values = {"EPOCH": iso_stamps(state.epoch[None], "UTC")[0]}
    values |= dict(zip(STATE_UNITS, [*state.r / 1e3, *state.v / 1e3], strict=True))
    values |= {key: getattr(spacecraft, SPACECRAFT_KEYS[key]) for key in _SPACECRAFT_ORDER}
    if arc.covariance is not None:
        values |= dict(zip(COVARIANCE_UNITS, arc.covariance[index][LOWER_TRIANGLE] / 1e6, strict=True))
    annotated = arc.replace(spacecraft=spacecraft, planned_burns=past)
    comments = [ascii_text(text, 240) for text in arc.assumptions]
    comments += format_annotations(annotated, is_ccsds=True)
    lines = [*kvn_lines({"CCSDS_OPM_VERS": "2.0", **message_header()}), "", *kvn_lines(metadata), ""]
    lines += [f"COMMENT {comment}" for comment in comments]
    lines += _format_values(values)
    for burn in pending:
        lines += ["", *_format_values(_get_burn_values(burn))]
    write_text(path, "\n".join([*lines, ""]))


def _get_burn_values(burn: PlannedBurn) -> dict[str, str | float]:
    return {
        "MAN_EPOCH_IGNITION": iso_stamps(burn.epoch[None], "UTC")[0],
        "MAN_DURATION": burn.seconds,
        "MAN_DELTA_MASS": 0.0 - burn.used_kg,
        "MAN_REF_FRAME": burn.frame,
        **{key: component / 1e3 for key, component in zip(_DELTA_V_KEYS, burn.delta_v, strict=True)},
    }


def _format_values(values: Mapping[str, str | float | None]) -> list[str]:
    return kvn_lines(
        {
            key: value if isinstance(value, str) else f"{format_real(value)} [{_UNITS[key]}]".removesuffix(" []")
            for key, value in values.items()
            if value is not None
        }
    )
