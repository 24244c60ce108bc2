"""A period's `info` as text or as a picture."""

from typing import Any

import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario
from greencrab_env.support.arrays import Array


def _caption(scenario: Scenario, info: dict[str, Any]) -> str:
    sets = ", ".join(f"{count} {gear.name}" for gear, count in zip(scenario.gears, info["traps"], strict=True))
    sets = "".join(filter(str.isprintable, sets))
    return (
        f"Year {info['year']}, period {info['period']}: {sets}\n"
        f"{info['catch'].sum():,.0f} caught, {info['abundance'].sum():,.0f} crabs now, {info['biomass_kg']:.1f} kg"
    )


def _text(scenario: Scenario, info: dict[str, Any]) -> str:
    heights = np.ceil(8 * info["abundance"] / max(info["abundance"].max(), 1)).astype(int)
    return f"{_caption(scenario, info)}\n0 mm |{''.join(' ▁▂▃▄▅▆▇█'[height] for height in heights)}| 110 mm"


def _picture(scenario: Scenario, info: dict[str, Any]) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), dpi=80, layout="constrained")
    axes = figure.subplots()
    axes.bar(SIZES, info["abundance"], 4.5, color="#0072B2", label="in the bay")
    axes.bar(SIZES, info["catch"], 2.5, color="#D55E00", label="caught")
    axes.set(xlabel="Carapace width (mm)", ylabel="Crabs")
    axes.set_title(_caption(scenario, info), loc="left", parse_math=False)
    axes.legend(loc="upper right", frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


RENDERERS = {"ansi": _text, "rgb_array": _picture}
