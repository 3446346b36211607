"""Draw docs/images/salt.png from the results of `make run`: the soil round the inlet."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

import silf2

ROOT = Path(__file__).resolve().parent.parent
ROWS = [
    ("water_content", "water content", "YlGnBu", np.arange(0.215, 0.42, 0.01)),
    ("concentration_salt", "salt (inflow = 1)", "YlOrRd", np.arange(0.09, 0.56, 0.02)),
]

result = silf2.Result(ROOT / "results/salt")
mesh = Triangulation(result.points[:, 0], result.points[:, 2], result.cells)
figure = Figure(figsize=(8.6, 3.35), layout="compressed")
panels = figure.subplots(2, 3, sharex=True, sharey=True)
for row, (field, label, colours, levels) in zip(panels, ROWS):
    for column, (axes, time) in enumerate(zip(row, (0.25, 0.5, 1))):
        filled = axes.tricontourf(mesh, result.field(field, time), levels, cmap=colours)
        axes.plot([0.95, 1.05], [2.008] * 2, "k", lw=3, clip_on=False, solid_capstyle="butt")
        axes.set(xlim=(0.65, 1.35), ylim=(1.65, 2), aspect=1, xticks=[0.8, 1, 1.2])
        panels[0, column].set_title(f"{24 * time:.0f} hours", fontsize=10, pad=8)
        panels[1, column].set_xlabel("x (m)")
    row[0].set_ylabel("z (m)")
    figure.colorbar(filled, ax=row, label=label, ticks=np.arange(1, 6) / 10, aspect=12, pad=0.02)
figure.savefig(ROOT / "docs/images/salt.png", dpi=120, bbox_inches="tight")
