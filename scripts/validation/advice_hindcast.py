"""Filter through the study's last year from a fit that has not seen it, and show how each catch was predicted."""

import argparse
from pathlib import Path

import policies
from fitting.in_season import advise
from fitting.ipm.study import read_study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="the folder of the study's data")
    parser.add_argument("scenario", type=Path, help="written by `greencrab fit --study DIR --through 2022`")
    options = parser.parse_args()
    advice = advise(read_study(options.study).removals, policies.no_trapping(options.scenario), options.scenario)
    print(advice.checks.round(3).to_string(index=False))
    print(f"\nIn spring {advice.year}:")
    print(advice.totals[:2].round(1).to_string(index=False))
    print(*advice.notes, *advice.warnings, sep="\n")


if __name__ == "__main__":
    main()
