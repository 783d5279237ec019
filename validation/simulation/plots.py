"""Box plots of √n × the interval's width, which settle if it shrinks at the root rate."""

import io
import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

_COLOURS = ("#9ecae1", "#fdbf6f", "#b2df8a", "#cab2d6", "#fb9a99")


def width_plot(runs: pd.DataFrame) -> bytes:
    runs = runs.dropna(subset="estimate")
    runs = runs.assign(scaled=np.sqrt(runs["n"]) * (runs["ci_upper"] - runs["ci_lower"]))
    panels = runs.groupby(["design", "method"], sort=False)
    references = runs["reference"].unique()[:5]
    columns = min(panels.ngroups, 2 if panels.ngroups <= 4 else 4)
    rows = math.ceil(panels.ngroups / columns)
    figure = Figure(figsize=(max(3.2 * columns, 6.4), 2.7 * rows + 0.4), layout="constrained")
    colours = [_COLOURS[index % len(_COLOURS)] for index in range(len(references))]
    for index, ((design, method), panel) in enumerate(panels):
        axes, sizes = figure.add_subplot(rows, columns, index + 1), sorted(panel["n"].unique())
        step = 0.8 / len(references)
        for place, (reference, colour) in enumerate(zip(references, colours, strict=True)):
            own = panel[panel["reference"] == reference]
            axes.boxplot(
                [own.loc[own["n"] == size, "scaled"].to_numpy() for size in sizes],
                positions=np.arange(len(sizes)) - 0.4 + step * (place + 0.5),
                widths=0.85 * step,
                patch_artist=True,
                boxprops={"facecolor": colour},
                medianprops={"color": "black"},
                flierprops={"markersize": 2},
            )
        axes.set_xticks(range(len(sizes)), [f"{size:,}" for size in sizes])
        axes.set(title=f"{design}, {method}", xlabel="n", ylabel="√n × width", ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    handles = [Patch(color=c, label=f"over {r}") for r, c in zip(references, colours, strict=True)]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()
