"""A fitted posterior, and its file: netCDF in ArviZ's layout."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from greencrab_env.arrays import Array
from greencrab_env.equations import SIZES, Shape, WinterForm
from greencrab_env.errors import InputError
from greencrab_env.output import staged

FORMAT, VERSION = "greencrab-posterior", 1
BUNDLED = Path(__file__).parent / "data" / "drayton.nc"


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the model's parameters and states.

    Beside the scalar parameters, `samples` holds `adults` and `recruits` (year) and `spring_abundance`
    (spring, size). There is one more spring than there are years: the last is the one after the data end.
    """

    samples: Mapping[str, Array]  # (chain, draw, ...)
    axes: Mapping[str, tuple[str, ...]]  # names of the axes after chain and draw, where there are any
    years: tuple[int, ...]
    gears: Mapping[str, Shape]
    winter_form: WinterForm
    sample_stats: Mapping[str, Array] = field(default_factory=dict)  # (chain, draw)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    diagnostics: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Every variable with the chains joined: (draw, ...)."""
        return {name: x.reshape(-1, *x.shape[2:]).astype(float) for name, x in self.samples.items()}

    def __len__(self) -> int:
        return len(self.draws["growth_rate"])

    def save(self, path: str | Path) -> None:
        import h5netcdf

        path = Path(path)
        about = {name: getattr(self, name) for name in ("gears", "winter_form", "provenance", "diagnostics")}
        labels = {"year": self.years, "spring": (*self.years, self.years[-1] + 1), "size": SIZES}
        with staged(path.parent) as folder, h5netcdf.File(folder / path.name, "w") as file:
            file.attrs.update(format=FORMAT, format_version=VERSION)
            file.attrs.update({name: json.dumps(value) for name, value in about.items()})
            for title, variables in (("posterior", self.samples), ("sample_stats", self.sample_stats)):
                group = file.create_group(title)
                for name, values in variables.items():
                    axes = ("chain", "draw", *self.axes.get(name, ()))
                    for axis, length in zip(axes, values.shape, strict=True):
                        if axis not in group.dimensions:
                            group.dimensions[axis] = length
                            group.create_variable(
                                axis, (axis,), data=np.array(labels.get(axis, range(length)))
                            )
                    stored = values.astype({"f": "f4", "b": "i1"}.get(values.dtype.kind, "i4"))
                    group.create_variable(name, axes, data=stored, compression="gzip", shuffle=True)


def load_posterior(path: str | Path = BUNDLED) -> Posterior:
    """Read a posterior; by default the bundled fit to Drayton Harbor."""
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            groups = {
                title: {
                    name: x
                    for name, x in file[title].variables.items()
                    if x.dimensions[:2] == ("chain", "draw")
                }
                for title in ("posterior", "sample_stats")
            }
            return Posterior(
                samples={name: x[...] for name, x in groups["posterior"].items()},
                axes={name: x.dimensions[2:] for name, x in groups["posterior"].items() if x.ndim > 2},
                years=tuple(int(year) for year in file["posterior"]["year"][...]),
                sample_stats={name: x[...] for name, x in groups["sample_stats"].items()},
                **{
                    name: json.loads(file.attrs[name])
                    for name in ("gears", "winter_form", "provenance", "diagnostics")
                },
            )
    except (OSError, KeyError):
        raise InputError(
            f"{path} is not a whole greencrab posterior. Make it again with `greencrab fit`."
        ) from None
