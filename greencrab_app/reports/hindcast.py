"""What a hindcast shows, in sentences."""

import numpy as np

from fitting.in_season import Hindcast

FORECASTERS = {"field": "The field model", "study": "The study's model", "naive": "The naive forecaster"}


def hindcast_sentences(hindcast: Hindcast, model: str) -> list[str]:
    """How often a model's intervals held, and whether it beat each of the others by more than chance."""
    own = hindcast.of(model)
    held = own["crabs"].between(own["lower"], own["upper"])
    said = [f"{FORECASTERS[model]}'s 90% intervals held the catch in {held.sum()} of {len(held)} periods."]
    for other in hindcast.comparison["model"]:
        if other != model:
            gains = own["log_score"] - hindcast.of(other)["log_score"]
            lead, error = gains.sum(), gains.std() * np.sqrt(len(gains))
            side = "above" if lead > 0 else "below"
            doubt = "" if abs(lead) > 2 * error else ", which could be chance"
            said.append(f"Its log score is {abs(lead):,.1f} {side} that of {FORECASTERS[other].lower()}{doubt}.")
    return said
