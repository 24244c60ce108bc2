"""Two fitted rivers planned as one coast, against the split of the same money from their counts alone.

    python scripts/validation/region_makah.py makah_trap_counts.csv TSOO_YESS_FIT WAATCH_FIT [BUDGET [EPISODES [OUT]]]

Each fit is the folder of `greencrab fit --site NAME` on that file. Both splits are played in the fitted coast.
"""

import sys
from pathlib import Path

import pandas as pd

import policies
from greencrab_app import workflows
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env import load_coast

RIVERS = ["Tsoo-Yess River", "Wa'atch River"]


def compare(sheet, fits, budget=90_000, episodes=2000, out="out/makah"):
    budget, episodes, out = float(budget), int(episodes), Path(out)
    options = {"catch": sheet, "effort": sheet, "out": out / "region"}
    whole = workflows.region(**options, budget=budget).allocation.set_index("site")
    print(whole[["field_days", "checks", "kg_avoided", "last_days", "last_checks"]].round().to_string())

    sites = pd.DataFrame({"max_days": [140 * (site in RIVERS) for site in whole.index]}, whole.index)
    sites.to_csv(out / "sites.csv")
    counted = workflows.region(**options, budget=budget, sites=out / "sites.csv").allocation.set_index("site")
    sites["scenario"] = pd.Series([Path(fit).resolve() for fit in fits], RIVERS)
    sites.to_csv(out / "sites.csv")
    workflows.region(**options, sites=out / "sites.csv")
    coast = load_coast(out / "region/coast.toml")
    coast = coast.replace(bays=[bay for bay in coast.bays if bay.name in RIVERS], budget=budget)
    coast.save(out / "rivers.toml")

    done = workflows.plan(scenario=out / "rivers.toml", episodes=episodes, out=out / "plan")
    bays, days = done.plan.tables["bays"].set_index("bay"), counted["field_days"][RIVERS]
    print(*done.summary, bays.assign(counts_days=days, counts_kg=counted["kg_avoided"]).round(2).T, sep="\n")
    splits = {"plan": bays["field_days"], "counts": days / days.sum() * bays["field_days"].sum()}
    spread = {name: policies.fixed(dict(split / coast.periods), coast) for name, split in splits.items()}
    print(policies.evaluate(spread, coast, episodes=episodes).iloc[:, :7].to_string(), done.plan.scores.iloc[:, :7])


if __name__ == "__main__":
    prepare_jax()
    compare(sys.argv[1], sys.argv[2:4], *sys.argv[4:])
