"""The study's own data: Keller (2025), doi:10.5281/zenodo.16995755, as R files in a folder or downloaded."""

import warnings
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from greencrab_env.model.equations import Shape
from greencrab_env.support.errors import InputError

Experiment = Literal["roche", "seadrift"]
FIRST_YEAR, LAST_YEAR = 2020, 2023
GEARS: dict[str, Shape] = {"fukui": "logistic", "minnow": "bell", "shrimp": "logistic"}
CREDIT = "Keller (2025), doi:10.5281/zenodo.16995755; the records belong to those who collected them"

SOURCE = (
    "https://raw.githubusercontent.com/abigailkeller/IPMsquared/"
    "a3d9b4d46b414e2f4e45203ae1f7c2b313acf554/data/model_data/"
)
RETRIES = 2
CHECKSUMS = {
    "counts.rds": "5c5dfc005008cbe9d260549514460dba9d9b6bc4722047094957c3d9e93e33ae",
    "f_index.rds": "c7c261b79be964d3e873e54f5316593b435995aec9204c95773d716ef921f5fc",
    "growth_data.rds": "edd49f48be71ba9758e24ba7f721596b35a49d73006f8d8698cb8862569f0f5b",
    "index.rds": "03d1bbea3a5e113ab80905bc3a479c6973cc22dab627f2319831a51d5fdc98e7",
    "m2_mc_sl.rds": "43a180980659a2c040339545bd0680f181a1ada82c43a9e7e6e1a6abc217f98c",
    "m_index.rds": "ef20ebfd6a12a61d1c0140b357337b901d6c6b2886f6ab79a0dd3dae87f8e0cc",
    "mc_index_rc.rds": "11be2e4f25145e25fdf2ff757dafb598effe8754689576d181a19b0fdba665c8",
    "mc_index_sl.rds": "c7f69f61843be078a27d9484082223ddeb22c7bda74522f5daec56ae713b89b2",
    "n1_mc_sl.rds": "571a2034e6da481fd363695d91bd0408f432616b795320a0c50e1dc192fd40c5",
    "roche_mc_catch.rds": "42c31555c3a72bd418f071f96a9c384754bd2c983aca4b9567f0a9cb4db03f3c",
    "roche_mc_mark.rds": "0d6c3640a8fc8a0bb991e3d50549161653c8b11d93b870a82d8aa7dbc8efee3a",
    "roche_mc_totalo.rds": "9c7397b448862568a3afb0e506deeab76c4450a1b370d32bd76d000ba4a24ffc",
    "s_index.rds": "92a23511fa14cc47414690398e61bbc7fd38b300b0b0b62a9ae53e50d0eac894",
    "soak_days.rds": "c64e8ee1c90c6a354ef7717dd90954b3f5539633ff16429bb8984f89cee7b321",
    "totalo.rds": "4d37fe566f8de516ef06b1d3ee11d422f9970f783b0f4007d57abd454ac1ce0d",
    "totalo_mc_sl.rds": "961ed98768c2c5fb25a43b8f80203af316ea898f734c512f1e08dd979af16fa1",
    "totalt.rds": "d872e63cd78ebface50ee4d6cc6a2ada6e098bdaf7e289deb36f1c8ec1b3bd16",
}


class Study(NamedTuple):
    removals: Removals
    size_at_age: SizeAtAge
    mark_recapture: MarkRecapture


def download_study() -> Path:
    """Fetch the study's files into the user's cache, unless they are there already, and check each one."""
    import pooch

    cache = pooch.create(pooch.os_cache("greencrab") / "study", SOURCE, registry=CHECKSUMS, retry_if_failed=RETRIES)
    for name in CHECKSUMS:
        try:
            cache.fetch(name)
        except (OSError, ValueError) as error:
            problem = "has the wrong checksum" if "hash" in str(error) else f"failed ({type(error).__name__})"
            raise InputError(
                f"The download of {SOURCE}{name} {problem}. It needs the internet; without that, "
                "copy the study's data/model_data folder here and name it: greencrab fit --study DIR"
            ) from None
    return Path(cache.abspath)


def _read(folder: Path, name: str) -> Any:
    import rdata

    path = folder / f"{name}.rds"
    if not path.is_file():
        raise InputError(f"{path} is missing. Name the study's data/model_data folder.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rdata remarks on every R class that it does not know.
            return rdata.read_rds(path)
    except Exception:  # A damaged file fails in the decompressor or anywhere in the parser.
        raise InputError(f"{path} is not a whole R data file. Copy or download it again.") from None


def _removals(folder: Path, through: int) -> Removals:
    """The study's arrays are (sampled period, trap, year), padded beyond the traps really set."""
    counts, soak, traps, periods, slots = (
        _read(folder, name) for name in ("counts", "soak_days", "totalo", "totalt", "index")
    )
    gear = np.stack([_read(folder, f"{name[0]}_index") == 1 for name in GEARS])
    year, step, trap = np.indices((soak.shape[2], *soak.shape[:2])).reshape(3, -1)
    real = (step < periods[year]) & (trap < traps[step, year]) & (year <= through - FIRST_YEAR)
    year, step, trap = year[real], step[real], trap[real]
    sets = pd.DataFrame(
        {
            "year": FIRST_YEAR + year,
            "period": np.asarray(slots)[step, year].astype(int) - 3,
            "gear": np.array(list(GEARS))[gear[:, step, trap, year].argmax(axis=0)],
            "soak_days": soak[step, trap, year].astype(float),
        }
    )
    caught = counts[step, trap, year].astype(int)
    row, size_bin = (np.repeat(index, caught[caught > 0]) for index in np.nonzero(caught))
    crabs = sets.iloc[row, :3].reset_index(drop=True).assign(set=row, size_bin=size_bin)
    return Removals(sets, crabs, GEARS)


def _mark_recapture(folder: Path, experiment: Experiment) -> MarkRecapture:
    if experiment == "roche":
        names = ("mc_index_rc", "roche_mc_mark", "roche_mc_catch")
        sets = _read(folder, "roche_mc_totalo")["n"].to_numpy()[1:]
    else:
        names = ("mc_index_sl", "n1_mc_sl", "m2_mc_sl")
        sets = _read(folder, "totalo_mc_sl")
    times, marked, recaptured = (np.asarray(_read(folder, name), float) for name in names)
    return MarkRecapture(times, np.atleast_2d(marked), np.atleast_2d(recaptured), np.asarray(sets, float))


def read_study(folder: str | Path | None = None, recapture: Experiment = "roche", through: int = LAST_YEAR) -> Study:
    """The study's three datasets, with trapping up to the year `through`. No folder means a download."""
    if recapture not in ("roche", "seadrift"):
        raise InputError(f"recapture must be roche or seadrift, not {recapture}.")
    if not FIRST_YEAR <= through <= LAST_YEAR:
        raise InputError(f"The study's records run from {FIRST_YEAR} to {LAST_YEAR}, not through {through}.")
    folder = download_study() if folder is None else Path(folder)
    try:
        ages = _read(folder, "growth_data")
        years = np.unique(ages["year_index"].to_numpy(int), return_inverse=True)[1]
        size_at_age = SizeAtAge(ages["CW"].to_numpy(float), ages["age"].to_numpy(float), years)
        return Study(_removals(folder, through), size_at_age, _mark_recapture(folder, recapture))
    except (IndexError, KeyError, TypeError, AttributeError):
        raise InputError(f"The files in {folder} are not laid out as the study's. Copy them again.") from None
