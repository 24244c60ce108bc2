"""Time the reading of two large simulated sheets, with an id on every row."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.records import read_records


def write_sheets(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    days = pd.date_range("2010-01-01", "2021-12-31")
    written, pulled = days.strftime("%m/%d/%Y"), rng.choice(np.flatnonzero(days.month.isin(range(4, 11))), rows)
    effort = pd.DataFrame({
        "Trap Type": rng.choice(["Fukui", "Minnow", "Shrimp"], rows),
        "Trap ID": rng.integers(5000, size=rows),
        "Date Set": written[pulled - 1],
        "Date Pulled": written[pulled],
    })  # fmt: skip
    effort.to_csv(folder / "effort.csv", index_label="ID")
    catch = effort.drop(columns="Date Set").sample(rows, replace=True, random_state=rng, ignore_index=True)
    catch.assign(Size=rng.integers(200, 900, rows) / 10).to_csv(folder / "catch.csv", index_label="Crab ID")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    with tempfile.TemporaryDirectory() as name:
        write_sheets(folder := Path(name), parser.parse_args().rows)
        wall, cpu = time.perf_counter(), time.process_time()
        totals = read_records(folder / "catch.csv", folder / "effort.csv").periods[["traps", "crabs"]].sum()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{totals['traps']:,} sets and {totals['crabs']:,} crabs in {wall:.1f} s ({cpu:.1f} s of CPU time)")


if __name__ == "__main__":
    main()
