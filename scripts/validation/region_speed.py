"""The cost of the whole `region` workflow, budget and report included, on a simulated coast of ten years.

python scripts/validation/region_speed.py SITES [DRAWS]
"""

import runpy
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from greencrab_app import workflows

coasts = runpy.run_path(str(Path(__file__).parents[1] / "bundle" / "simulated_coast.py"))

if __name__ == "__main__":
    sites, options = int(sys.argv[1]), {"draws": int(sys.argv[2])} if sys.argv[2:] else {}
    sets, truth = coasts["simulate_coast"](seed=0, sites=sites, years=10)
    with TemporaryDirectory() as folder:
        coasts["as_sheet"](sets).to_csv(sheet := Path(folder, "traps.csv"), index=False)
        began = time.perf_counter()
        found = workflows.region(catch=sheet, effort=sheet, budget=5000 * sites, out=folder, **options)
        print(f"{sites:,} sites, {len(sets):,} rows: {time.perf_counter() - began:.0f} s", end=", ")
        print(
            f"{time.process_time():.0f} processor s, a report of {Path(folder, 'report.html').stat().st_size:,} bytes"
        )
    true = truth[truth["year"] == 2025].set_index("site")["catch_rate"][found.sites["site"]].to_numpy()
    print(
        f"Covered: {((found.sites['lower'] < true) & (true < found.sites['upper'])).mean():.1%}.", found.about.notes[-1]
    )
