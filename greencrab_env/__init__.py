"""The population model, its posterior and scenarios, the simulator and the Gymnasium environments.

The names below are the public interface; the modules behind them may change.
"""

import gymnasium

from greencrab_env.coast.environments import GreenCrabCoastEnv, GreenCrabCoastVectorEnv
from greencrab_env.envs.environments import GreenCrabEnv, GreenCrabVectorEnv
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.covariates import Covariate
from greencrab_env.model.equations import SIZES
from greencrab_env.model.posterior import Posterior, load_posterior
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.scenario import Change, Crew, Gear, Scenario, Target, load_scenario
from greencrab_env.scenario.coast import Bay, Coast, load_coast
from greencrab_env.support.errors import InputError

__all__ = [
    "SIZES",
    "Bay",
    "Catchability",
    "Change",
    "Coast",
    "Covariate",
    "Crew",
    "Gear",
    "GreenCrabCoastEnv",
    "GreenCrabCoastVectorEnv",
    "GreenCrabEnv",
    "GreenCrabVectorEnv",
    "InputError",
    "Posterior",
    "RecruitModel",
    "Scenario",
    "Target",
    "load_coast",
    "load_posterior",
    "load_scenario",
]

for _name, _kind, _scenario in (
    ("GreenCrab-v0", "GreenCrab", {}),
    ("GreenCrabField-v0", "GreenCrab", {"scenario": "drayton-field"}),
    ("GreenCrabCoast-v0", "GreenCrabCoast", {}),
):
    gymnasium.register(
        _name,
        entry_point=f"greencrab_env:{_kind}Env",
        vector_entry_point=f"greencrab_env:{_kind}VectorEnv",
        order_enforce=False,  # The environment does both jobs itself, and every wrapper costs time.
        disable_env_checker=True,
        kwargs=_scenario,
    )
