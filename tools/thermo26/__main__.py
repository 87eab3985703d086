"""Rebuilds Thermo26's coefficients from the training data, and prints its scores on data held out of the fit.

    python -m tools.thermo26 [--output FILE] [--compare nrlmsise00 msis2.1] [--final-test]

The released coefficients are frozen. This command reproduces them, and is the start of any successor.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import dragmodel as dm
from benchmarks.data import folder
from dragmodel.atmosphere.thermo26.coefficients import BUNDLED, OFFSET_TERM, Coefficients
from tools.thermo26 import scores, training_set
from tools.thermo26.fitting import fit_density, fit_scatter

_HEADING = """\
# Thermo26, made by `python -m tools.thermo26`. It is fitted to densities from TU Delft (CC BY 4.0) and E. Sutton,
# and to the decay of orbits in the US Space Force's element sets.
part,shape,driver,value
"""


def write(path: Path, coefficients: Coefficients) -> None:
    parts = {
        "density": coefficients.density,
        "scatter": coefficients.scatter,
        "offset": {OFFSET_TERM: coefficients.offset},
    }
    lines = [
        f"{part},{shape},{driver},{value:.6f}\n"
        for part, terms in parts.items()
        for (shape, driver), value in terms.items()
    ]
    draft = path.with_suffix(".draft")
    draft.write_text(_HEADING + "".join(lines), encoding="utf-8")
    draft.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--output", type=Path, default=BUNDLED)
    parser.add_argument("--compare", nargs="*", default=["nrlmsise00"], help="models to score beside it")
    parser.add_argument("--seed", type=int, default=training_set.SEED)
    parser.add_argument("--final-test", action="store_true", help="also score the data that no choice may see")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dm.DragModelWarning)
    model = dm.Thermo26(dm.SpaceWeather.bundled())
    data = training_set.load(folder() / "training", model, arguments.seed)

    held_out = scores.hold_out(model, data)
    others = [dm.atmosphere_named(name, model.weather) for name in arguments.compare]
    scores.print_scores(data, held_out, others)
    print()
    scores.print_high_decays(scores.score_high_decays(data, held_out))
    print()
    scores.print_scatter(scores.scatter_by_band(data, held_out, model.weather))

    fitted = fit_density(model, data, {name: np.ones(len(part.observed), dtype=bool) for name, part in data.items()})
    coefficients = replace(fitted._refitted, scatter=fit_scatter(*scores.point_residuals(data, held_out)))
    write(arguments.output, coefficients)
    print(f"\nWrote {arguments.output}\n")
    if arguments.final_test:
        scores.print_final_test(folder() / "density", held_out, fitted, others)


if __name__ == "__main__":
    main()
