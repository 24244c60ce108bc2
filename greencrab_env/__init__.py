"""The population model, its posterior and scenarios, the simulator and the Gymnasium environments.

The names below are the public interface; the modules behind them may change.
"""

import gymnasium

from greencrab_env.envs.environments import GreenCrabEnv, GreenCrabVectorEnv
from greencrab_env.model.catchability import Catchability
from greencrab_env.model.covariates import Covariate
from greencrab_env.model.equations import SIZES
from greencrab_env.model.posterior import Posterior, load_posterior
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.scenario import Change, Crew, Gear, Scenario, Target, load_scenario
from greencrab_env.support.errors import InputError

__all__ = [
    "SIZES",
    "Catchability",
    "Change",
    "Covariate",
    "Crew",
    "Gear",
    "GreenCrabEnv",
    "GreenCrabVectorEnv",
    "InputError",
    "Posterior",
    "RecruitModel",
    "Scenario",
    "Target",
    "load_posterior",
    "load_scenario",
]

for _name, _scenario in (("GreenCrab-v0", {}), ("GreenCrabField-v0", {"scenario": "drayton-field"})):
    gymnasium.register(
        _name,
        entry_point="greencrab_env:GreenCrabEnv",
        vector_entry_point="greencrab_env:GreenCrabVectorEnv",
        order_enforce=False,  # The environment does both jobs itself, and every wrapper costs time.
        disable_env_checker=True,
        kwargs=_scenario,
    )
