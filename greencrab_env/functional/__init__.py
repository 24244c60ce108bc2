"""The environment as pure JAX functions, with gymnax's interface. Importing this loads JAX."""

from greencrab_env.functional.environment import Environment, EnvParams, make
from greencrab_env.simulation.pure import EnvState

__all__ = ["EnvParams", "EnvState", "Environment", "make"]
