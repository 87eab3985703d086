"""Fits of the shared real orbits: their residuals, their agreement, their sigmas, and the density that they give.

python -m benchmarks.fit_accuracy [--plot docs/images/retrieved-density.png]
"""

import itertools
import sys
import warnings

import numpy as np

import dragmodel as dm
from benchmarks.shared_arcs import GRACE, MAY, OCTOBER, SPOT, SWARM_2019, body, ephemeris, files, print_row
from dragmodel.report.plotting import label_dates, new_figure, save_figure
from dragmodel.textio import read_text

HOUR = 3600.0
SETTINGS = {"defaults": {}, "spans": {"cd_span_hours": 3, "empirical_span_hours": 1.5}}


def residuals() -> None:
    print_row("First file of", "Settings", "3D RMS, m", "The same, propagated anew", "Cd", "Sigma", "Cr", "Sigma")
    for name, (label, options) in itertools.product((GRACE, SWARM_2019), SETTINGS.items()):
        fit = dm.fit(files(name)[0], body(name), **options)
        anew = dm.propagate(fit.state, fit.data.epoch, fit.forces).r - fit.data.r
        rms = float(np.sqrt(3 * np.mean(anew**2)))
        print_row(name, label, fit.rms_3d_m, rms, fit.cd.mean(), fit.cd_sigma.mean(), fit.cr, fit.cr_sigma)


def overlaps() -> None:
    """GRACE-FO's files are separate solutions that share two hours; Swarm's days are cut to share six."""
    swarm = ephemeris(SWARM_2019)
    arcs = {
        GRACE: files(GRACE),
        SWARM_2019: [
            swarm.between(swarm.epoch[0] + k * HOUR, swarm.epoch[0] + (k + 24) * HOUR) for k in range(0, 73, 18)
        ],
    }
    print_row("Overlaps of", "Worst 3D RMS, m", "Largest difference, m")
    for name, parts in arcs.items():
        distances = []
        for first, second in itertools.pairwise(dm.fit(part, body(name), **SETTINGS["spans"]) for part in parts):
            shared = second.ephemeris.between(end=first.final.epoch)
            distances.append(np.linalg.norm(first.at(shared.epoch).r - shared.r, axis=1))
        print_row(name, max(np.sqrt(np.mean(d**2)) for d in distances), max(d.max() for d in distances))


def sigmas() -> None:
    """Errors over sigmas in 12-hour arcs: of the position, and of the change in Cr from one arc to the next."""
    print_row("RMS error/sigma", "Settings", "Position", "With white-noise sigmas", "Cr, arc to arc")
    for name, (label, options) in itertools.product((GRACE, SWARM_2019, SPOT), SETTINGS.items()):
        data = ephemeris(name)
        starts = np.arange(0.0, min(96 * HOUR, data.epoch[-1] - data.epoch[0] - 11 * HOUR), 12 * HOUR)
        fits = [dm.fit(data, body(name), start=data.epoch[0] + start, hours=12, **options) for start in starts]
        ratios = np.array(
            [fit.rms_3d_m**2 / np.trace(fit.ephemeris.covariance[:, :3, :3].mean(axis=0)) for fit in fits]
        )
        white = ratios * [fit.sigma_inflation**2 for fit in fits]
        cr = [(a.cr - b.cr) ** 2 / (a.cr_sigma**2 + b.cr_sigma**2) for a, b in itertools.pairwise(fits)]
        print_row(name, label, *(np.sqrt(np.mean(values)) for values in (ratios, white, cr)))


def delft_means(name: str, edges: dm.Epoch) -> np.ndarray:
    rows = [line.split() for line in read_text(files(name)[0]).lines if line[:1].isdigit()]
    span = np.searchsorted(edges.tai, dm.Epoch.of([f"{row[0]}T{row[1]}" for row in rows]).tai, side="right") - 1
    density = np.array([float(row[-1]) for row in rows])
    return np.array([density[(span == k) & (density < 1e-6)].mean() for k in range(len(edges) - 1)])


def densities(plot: str | None) -> None:
    print_row(
        "14 days of",
        "Spans",
        "Scatter against TU Delft, %",
        "Worst, %",
        "Cd to match",
        "The model's scatter, %",
        "Sigma, %",
    )
    for name in (OCTOBER, MAY):
        found = dm.retrieve_density(ephemeris(name), body(name), hours=14 * 24)
        delft = delft_means(name, found.edges)
        ratio, model = np.log(found.rho / delft), np.log(found.model_rho / delft)
        worst, factor = np.abs(ratio - ratio.mean()).max(), np.exp(ratio.mean())
        sigma = np.median(found.scale_sigma / found.scale)
        print_row(
            name,
            len(delft),
            100 * ratio.std(),
            100 * worst,
            found.fit.given_drag.body.cd * factor,
            100 * model.std(),
            100 * sigma,
        )
        if plot and name == OCTOBER:
            figure, (axes,) = new_figure(size=(7.0, 3.0))
            middles = (found.edges[:-1] + 1.5 * HOUR).datetime64
            axes.plot(middles, delft * 1e12, label="TU Delft")
            axes.plot(middles, found.model_rho * 1e12, linewidth=1, label=found.fit.given_drag.atmosphere.name)
            axes.plot(middles, found.rho / factor * 1e12, "k.", markersize=3, label="from the positions, scaled once")
            axes.set(ylabel="3-hour mean, $10^{-12}$ kg/m$^3$", ylim=0)
            axes.legend(fontsize=9)
            label_dates(axes)
            save_figure(figure, plot)


def manoeuvres() -> None:
    print(*dm.fit(ephemeris(SPOT), body(SPOT)).manoeuvres, sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    densities(sys.argv[2] if sys.argv[1:2] == ["--plot"] else None)
    for section in (residuals, overlaps, sigmas, manoeuvres):
        print()
        section()
