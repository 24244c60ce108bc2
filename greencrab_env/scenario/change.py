"""How the world changes within an episode. No policy is told of it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from greencrab_env.support.settings import Settings

Multiplier = Annotated[float, Field(ge=0, le=1000)]


class Change(Settings):
    """Drift, a regime that switches, and crabs that grow trap-shy. Drift and the regime move once a year, in spring.

    Args:
        catch_trend: The proportional change a year in every gear's hazard.
        catch_walk_sd: The yearly step of a random walk in the log of that hazard, whose mean stays 1.
        recruit_walk_sd: The same for immigrant recruits. Their trend is `recruitment.trend`.
        shift_probability: The chance a year that the usual regime, in which episodes start, gives way to the other.
        return_probability: The chance a year that it comes back.
        shifted_recruits: Multiplies the immigrant recruits in the other regime.
        shifted_catch: Multiplies the hazards in it: one number, or one for each of some gears by name.
        shy_sets: The remembered sets, of all gears, at which hazards are halved. By default crabs never grow shy.
        shy_memory: The share of those sets that crabs still remember a period later.
    """

    catch_trend: float = Field(0, gt=-1, le=0.1)
    catch_walk_sd: float = Field(0, ge=0, le=1)
    recruit_walk_sd: float = Field(0, ge=0, le=1)
    shift_probability: float = Field(0, ge=0, le=1)
    return_probability: float = Field(0, ge=0, le=1)
    shifted_recruits: Multiplier = 1
    shifted_catch: Multiplier | dict[str, Multiplier] = 1.0
    shy_sets: float | None = Field(None, ge=1)
    shy_memory: float = Field(0.9, ge=0, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.shift_probability) != (self.shifted_recruits != 1 or self.shifted_catch != 1):
            raise ValueError("a regime needs both a shift_probability and shifted_recruits or shifted_catch")
        return self
