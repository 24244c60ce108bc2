"""Names for policies and parameters, as reports give them."""

LABELS = {
    "none": "No trapping",
    "historical": "Historical effort",
    "constant": "Best constant effort",
    "seasonal": "Best fixed schedule",
    "zones": "Reference-point rule",
    "rule": "Catch-rate rule",
    "card": "Field card",
    "adaptive": "Adaptive network",
    "ppo": "PPO agent, trained for Drayton Harbor",
    "full-information": "Reference: sees the true population",
}


_MEANINGS = {
    "recruit_log_mean": "Recruits in a typical year",
    "recruit_log_sd": "How much recruitment varies",
    "winter_mortality": "Winter deaths from crowding",
    "winter_sd": "How much winters vary",
    "mortality_base": "Summer deaths at any size",
    "mortality_size": "Summer deaths of small crabs",
    "asymptotic_size": "Full-grown size",
}


def meaning(parameter: str) -> str:
    words = _MEANINGS.get(parameter) or parameter.replace("max_hazard", "catching power").replace("_", " ")
    return f"{words} ({parameter})"
