"""ESA's Earth Explorer orbit files (.EOF), as the Sentinels have them."""

from collections import Counter

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.errors import Diagnostic
from dragmodel.formats.ccsds import Block
from dragmodel.formats.reading import Reading
from dragmodel.formats.states import checked_states, scaled
from dragmodel.textio.markup import xml_entries

_UNITS = {"X": "m", "Y": "m", "Z": "m", "VX": "m/s", "VY": "m/s", "VZ": "m/s"}


def parse_earth_explorer(reading: Reading) -> list[Ephemeris]:
    header = Block(reading, 1)
    vectors: list[Block] = []
    for entry in xml_entries(reading.text):
        if entry.key == "OSV":
            vectors.append(Block(reading, entry.line))
        elif vectors:
            vectors[-1].add(entry)
        else:
            header.entries[entry.key] = entry
    if not vectors:
        raise reading.error(None, "this Earth Explorer file holds no orbit state vectors (OSV)")
    lines = [vector.line for vector in vectors]
    epoch = reading.epochs(lines, [vector.required("UTC").removeprefix("UTC=") for vector in vectors], "UTC")
    states = scaled(np.array([[vector.number(*item) for item in _UNITS.items()] for vector in vectors]), 1.0)
    for quality, count in Counter(vector.get("QUALITY") for vector in vectors).most_common(5):
        if quality.upper() != "NOMINAL" and quality.strip("0"):
            message = f"{count} of {len(vectors)} states are marked {quality:.40} and were kept"
            reading.note(Diagnostic("degraded_states", message, quality=quality[:40], state_count=count))
    name = reading.name(header.get("MISSION"))
    return [checked_states(reading, lines, epoch, states[:, :3], states[:, 3:], header.frame(), name=name)]
