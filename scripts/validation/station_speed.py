"""The time and memory of `stations` on copies of the Tsoo-Yess River, side by side, which multiply its stations too."""

import argparse
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from greencrab_app import workflows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sheet", type=Path, help="makah_positions_2018_2023.csv")
    parser.add_argument("--copies", type=int, default=10)
    options = parser.parse_args()
    river = pd.read_csv(options.sheet).query("Location == 'Tsoo-Yess River'")
    names, longitude = river["Trap Number"].astype(str), pd.to_numeric(river["Longitude"], errors="coerce")
    copies = (
        river.assign(**{"Trap Number": names + f"-{copy}", "Longitude": longitude + copy / 100})
        for copy in range(options.copies)
    )
    with TemporaryDirectory() as folder:
        pd.concat(copies).to_csv(sheet := Path(folder, "sets.csv"), index=False)
        (mapping := Path(folder, "mapping.toml")).write_text(
            'gears = {"LADNER RING"="ignore", "HOLDING CAGE"="ignore"}'
        )
        advice = workflows.stations(catch=sheet, effort=sheet, mapping=mapping, out=Path(folder, "out"))
    print(
        f"{len(advice.model.sets):,} sets at {len(advice.stations)} stations: {time.process_time():.0f} s of CPU, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB"
    )


if __name__ == "__main__":
    main()
