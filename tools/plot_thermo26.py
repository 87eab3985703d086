"""Draws the picture of docs/guides/thermo26.md.

python -m tools.plot_thermo26
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

import dragmodel as dm
from benchmarks.data import folder
from benchmarks.measured_density import swarm

POINTS_IN_A_REVOLUTION = 188


def revolution_means(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, np.ones(POINTS_IN_A_REVOLUTION) / POINTS_IN_A_REVOLUTION, "valid")[::30]


def main() -> None:
    warnings.simplefilter("ignore", dm.DragModelWarning)
    figure = Figure(figsize=(11, 4), layout="constrained")
    month, profile = figure.subplots(1, 2, width_ratios=(2.2, 1))

    track = swarm(folder() / "density", 10)
    time = track.time[POINTS_IN_A_REVOLUTION // 2 :: 30][: len(revolution_means(track.rho))]
    for model, colour in ((dm.NRLMSISE00(), "tab:orange"), (dm.Thermo26(), "tab:blue")):
        rho = model.at(track.time, track.lat_deg, track.lon_deg, track.alt_km, composition=False).rho
        month.plot(time, 1e12 * revolution_means(rho), colour, linewidth=1.2, label=model.name)
    month.plot(time, 1e12 * revolution_means(track.rho), "k", linewidth=1.2, label="Measured (TU Delft)")
    month.set(title="Swarm A at 475 km, October 2024", ylabel="Mean density of a revolution, 1e-12 kg/m³", ylim=0)
    month.xaxis.set_major_formatter(DateFormatter("%b %d"))
    month.legend()

    days, sine, lon = np.random.default_rng(0).uniform([0, -1, -180], [365, 1, 180], (600, 3)).T
    globe = np.datetime64("2026-01-01") + (days * 86400).astype("m8[s]"), np.degrees(np.arcsin(sine)), lon
    heights = np.arange(100, 1701, 10)
    for flux, colour in ((70, "0.7"), (100, "0.45"), (180, "0.1")):
        models = (kind(dm.SpaceWeather.constant(flux, flux, 10)) for kind in (dm.Thermo26, dm.NRLMSISE00))
        ours, plain = (model.at(*globe, heights[:, None]).rho.mean(axis=1) for model in models)
        profile.plot(ours / plain, heights, colour, label=f"F10.7 = {flux}")
    profile.set(title="Global and yearly mean", xlabel="Thermo26 over NRLMSISE-00", ylabel="Height, km", xlim=0.4)
    profile.legend(loc="upper left", fontsize="small")
    figure.savefig(Path(__file__).parents[1] / "docs/images/thermo26.png", dpi=90)


if __name__ == "__main__":
    main()
