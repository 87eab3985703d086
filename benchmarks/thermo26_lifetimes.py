"""The effect of Thermo26's extrapolation on hindcasts of real re-entries that start above 550 km.

python -m benchmarks.thermo26_lifetimes
"""

import warnings

import numpy as np

import dragmodel as dm
from benchmarks.reentries import compute_error, read_starts

BANDS_KM = ((550, 900), (550, 650), (650, 750), (750, 900))
"""Of the mean of the perigee and apogee heights at the start."""


def main() -> None:
    warnings.simplefilter("ignore", dm.DragModelWarning)
    models = (dm.NRLMSISE00(), dm.Thermo26()._without_extrapolation(), dm.Thermo26())
    heights_km = []
    errors = []
    for start in read_starts():
        height_km = (start.history[-1].perigee_km + start.history[-1].apogee_km) / 2
        if height_km > BANDS_KM[0][0]:
            heights_km.append(height_km)
            errors.append([compute_error(start, atmosphere=model, indices="observed") for model in models])
    print("| Start, km | Starts | NRLMSISE-00 | Expansion alone | Thermo26 |\n" + "|---" * 5 + "|")
    for low, high in BANDS_KM:
        selected = np.abs(errors)[np.digitize(heights_km, (low, high)) == 1]
        cells = " | ".join(f"{median:.1%}" for median in np.median(selected, axis=0))
        print(f"| {low} to {high} | {len(selected)} | {cells} |")


if __name__ == "__main__":
    main()
