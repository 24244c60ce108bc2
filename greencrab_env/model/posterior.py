"""A fitted posterior, and its file: netCDF in ArviZ's layout."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.catchability import NOISE, SEASON, Catchability
from greencrab_env.model.covariates import Process, stored
from greencrab_env.model.equations import SHAPE_PARAMETERS, SIZES, Growth, Shape, WinterForm
from greencrab_env.model.provenance import Convergence, Provenance
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged

FORMAT, VERSION = "greencrab-posterior", 3
BUNDLED = Path(__file__).parents[1] / "data" / "drayton.nc"
BUNDLED_FIELD = BUNDLED.with_name("drayton-field.nc")
MAX_VALUES = 50_000_000
"""The most numbers that a file may hold."""

Model = Literal["field", "study"]
"""The study's IPM², or the field model, in which catchability varies."""

_ABOUT = ("gears", "winter_form", "provenance", "diagnostics")
_PROCESSES: dict[str, type[Process]] = {"catch_model": Catchability, "recruit_model": RecruitModel}
_SCALARS = (
    *Growth._fields,
    *("mortality_base", "mortality_size", "winter_mortality", "winter_sd", "overdispersion"),
    *("recruit_size", "recruit_size_sd", "recruit_log_mean", "recruit_log_sd"),
)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the model's parameters and states.

    Beside the scalar parameters, `samples` holds `adults`, `recruits`, `wintering` (N of eq. 9) and
    `winter_noise` (year), and `spring_abundance` (spring, size).
    There is one more spring than there are years: the last is the one after the data end.
    Since format 2 a fit also gives `last_abundance` (size), `share_removed` (year) and `catch_rate` (year, gear),
    and a field fit gives `season_deviate` (year).
    """

    samples: Mapping[str, Floats]  # (chain, draw, ...)
    axes: Mapping[str, tuple[str, ...]]  # names of the axes after chain and draw, where there are any
    years: tuple[int, ...]  # those that were fitted
    gears: Mapping[str, Shape]  # each one's shape of selectivity
    winter_form: WinterForm  # the exponent of eq. 9
    sample_stats: Mapping[str, Array] = field(default_factory=dict)  # (chain, draw)
    provenance: Provenance = field(default_factory=Provenance)  # the data, priors and sampler
    diagnostics: Convergence = field(default_factory=Convergence)  # R-hat, divergences and any problems
    model: Model = "study"  # "study" or "field"
    calendar: Calendar = field(default_factory=Calendar)  # of its years and periods; a spring is a season's start
    catch_model: Catchability | str = field(default_factory=Catchability)  # of a user's class, a file has only the name
    recruit_model: RecruitModel | str = field(default_factory=RecruitModel)  # likewise

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Every variable with the chains joined: (draw, ...)."""
        return {name: x.reshape(-1, *x.shape[2:]).astype(float) for name, x in self.samples.items()}

    def __len__(self) -> int:
        return len(self.draws["growth_rate"])

    def quantities(self) -> dict[str, Floats]:
        """What a summary reports (chain, draw): each parameter, then `adults[2020]`... and `recruits[2020]`..."""
        yearly = {
            f"{name}[{year}]": self.samples[name][..., index]
            for name in ("adults", "recruits")
            for index, year in enumerate(self.years)
        }
        return {name: x for name, x in self.samples.items() if x.ndim == 2} | yearly

    def save(self, path: str | Path) -> None:
        import h5netcdf

        path = Path(path)
        about = {name: getattr(self, name) for name in _ABOUT}
        added = {name: stored(getattr(self, name)) for name in _PROCESSES} | {"calendar": self.calendar.model_dump()}
        older = self.calendar == Calendar() and all(added[name] == stored(Catchability()) for name in _PROCESSES)
        about |= {} if older else added  # A fit that needs nothing of format 3 is written as format 2.
        labels = {"year": self.years, "spring": (*self.years, self.years[-1] + 1), "size": SIZES}
        with staged(path.parent) as folder, h5netcdf.File(folder / path.name, "w") as file:
            file.attrs.update(format=FORMAT, format_version=2 if older else VERSION, model=self.model)
            file.attrs.update({name: json.dumps(value) for name, value in about.items()})
            for title, variables in (("posterior", self.samples), ("sample_stats", self.sample_stats)):
                group = file.create_group(title)
                for name, values in variables.items():
                    axes = ("chain", "draw", *self.axes.get(name, ()))
                    for axis, length in zip(axes, values.shape, strict=True):
                        if axis not in group.dimensions:
                            group.dimensions[axis] = length
                            group.create_variable(axis, (axis,), data=np.array(labels.get(axis, range(length))))
                    numbers = values.astype({"f": "f4", "b": "i1"}.get(values.dtype.kind, "i4"))
                    variable = group.create_variable(name, axes, data=numbers, compression="gzip", shuffle=True)
                    if values.dtype == bool:  # netCDF has no booleans; this is how xarray marks them.
                        variable.attrs["dtype"] = "bool"


def _read(file: Any, path: Path) -> Posterior:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is netCDF, but not a greencrab posterior. Make one with `greencrab fit`.")
    if (version := file.attrs["format_version"]) not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has format_version {version}, and this greencrab reads up to {VERSION}. Upgrade greencrab."
        )
    groups = [file[title].variables for title in ("posterior", "sample_stats")]
    every = [x for group in groups for x in group.values()]
    # A compressed file of a few kilobytes can declare terabytes.
    if (values := sum(math.prod(x.shape) for x in every)) > MAX_VALUES:
        raise InputError(f"{path} declares {values:,} values, over the limit of {MAX_VALUES:,}. Fit fewer draws.")
    if any(np.dtype(x.dtype).kind not in "fiub" for x in every):
        raise ValueError("not numbers")
    samples, stats = ({n: x for n, x in group.items() if x.dimensions[:2] == ("chain", "draw")} for group in groups)
    added: dict[str, Any] = {}
    if version > 2:
        added = {name: kind.from_dict(json.loads(file.attrs[name])) for name, kind in _PROCESSES.items()}
        added["calendar"] = Calendar.model_validate_json(file.attrs["calendar"])
    return Posterior(
        samples={name: x[...] for name, x in samples.items()},
        axes={name: x.dimensions[2:] for name, x in samples.items() if x.ndim > 2},
        years=tuple(int(year) for year in groups[0]["year"][...]),
        sample_stats={name: x[...].astype(bool) if name == "diverging" else x[...] for name, x in stats.items()},
        model=file.attrs["model"] if version > 1 else "study",
        **{name: json.loads(file.attrs[name]) for name in _ABOUT},
        **added,
    )


def _fault(posterior: Posterior) -> str | None:
    """Why this posterior cannot be used, if it cannot."""
    years, form = len(posterior.years), posterior.winter_form
    if form not in get_args(WinterForm):
        return f"has an unknown winter form, {form}"
    if posterior.model not in get_args(Model):
        return f"has an unknown model, {posterior.model}"
    if not isinstance(posterior.provenance, dict) or not isinstance(posterior.diagnostics, dict):
        return "has lost its provenance"
    scalars = [*_SCALARS, *(["winter_size"] if form.startswith("sum") else [])]
    scalars += [f"{gear}_{name}" for gear, shape in posterior.gears.items() for name in SHAPE_PARAMETERS[shape]]
    if posterior.model == "field":
        scalars += [*NOISE, *SEASON[:2]]
    processes = (posterior.catch_model, posterior.recruit_model)
    effects = [name for process in processes if not isinstance(process, str) for name in process.priors()]
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(scalars + effects, ())
    shapes |= dict.fromkeys(("adults", "recruits", "wintering", "winter_noise"), (years,))
    shapes["spring_abundance"] = (years + 1, len(SIZES))
    later = {"last_abundance": (len(SIZES),), "catch_rate": (years, len(posterior.gears))}
    later |= dict.fromkeys(("share_removed", "season_deviate"), (years,))
    shapes |= {name: shape for name, shape in later.items() if name in posterior.samples}
    for name, shape in shapes.items():
        if name not in posterior.samples:
            return f"lacks {name}"
        values = posterior.samples[name]
        if values.shape[2:] != shape or not values.size:
            return f"has {name} in the wrong shape"
        if name not in ("recruit_log_mean", "winter_noise", "season_deviate", *SEASON, *effects) and (values < 0).any():
            return f"has negative values of {name}"
    for name, values in posterior.samples.items():
        if not np.isfinite(values).all():
            return f"has NaN or infinite values of {name}"
    return None


def load_posterior(path: str | Path = BUNDLED) -> Posterior:
    """Read a posterior file, or the one in a fit's folder.

    Args:
        path: Also "drayton", the default, or "drayton-field": the bundled fits, unless a file or folder has that name.
    """
    import h5netcdf

    if not Path(path).exists():
        path = {bundled.stem: bundled for bundled in (BUNDLED, BUNDLED_FIELD)}.get(str(path), path)
    path = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"There is no posterior {path}. Make one with `greencrab fit`.")
    try:
        # Given a stream, HDF5 takes no lock, and so minds none that another program holds.
        with path.open("rb") as stream, h5netcdf.File(stream, "r") as file:
            posterior = _read(file, path)
        fault = _fault(posterior)
    except InputError:
        raise
    except (PermissionError, BlockingIOError):
        raise InputError(
            f"Cannot read {path}: another program has it open, or you may not read it. Close it there, and try again."
        ) from None
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError):
        fault = "is cut short, damaged or not a greencrab posterior"
    if fault:
        raise InputError(f"{path} {fault}. Make it again with `greencrab fit`.")
    return posterior
