"""Names and numbers, as a plan's report gives them."""

from math import floor, log10

LABELS = {
    "none": "No trapping",
    "latest": "Latest full year",
    "present": "Present programme",
    "historical": "Present programme, cut to the limits",
    "constant": "Best constant effort",
    "seasonal": "Best fixed calendar",
    "zones": "Reference-point rule",
    "rule": "Catch-rate rule",
    "card": "Field card",
    "adaptive": "Adaptive network",
    "ppo": "PPO agent",
    "full-information": "Reference: sees the true population",
}


_MEANINGS = {
    "recruit_log_mean": "Recruits in a typical year",
    "recruit_log_sd": "How much recruitment varies",
    "winter_mortality": "Winter deaths from crowding",
    "winter_sd": "How much winters vary",
    "mortality_base": "Summer deaths at any size",
    "mortality_size": "Summer deaths of small crabs",
    "catchability_period_sd": "How much catching varies by period",
    "catchability_gear_sd": "How much catching varies by gear",
    "asymptotic_size": "Full-grown size",
}


def meaning(parameter: str) -> str:
    words = _MEANINGS.get(parameter) or parameter.replace("max_hazard", "catching power").replace("_", " ")
    return f"{words} ({parameter})"


def number(value: float) -> str:
    """About three significant figures, never in scientific notation."""
    if abs(value) >= 99.5 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.{min(2 - floor(log10(abs(value))), 5)}f}"


def rough(value: float) -> float:
    """To two significant figures."""
    return float(f"{value:.2g}")


def about(value: float) -> str:
    return f"{rough(value):,.10g}" if abs(value) >= 1e-3 else "0"


def with_error(mean: float, error: float) -> str:
    """A mean and its standard error, to the error's first or second significant figure."""
    places = min(max(floor(-log10(error) + 1.3), 0), 5) if error > 1e-9 else 1
    return f"{mean:,.{places}f}\u00a0±\u00a0{error:,.{places}f}"


def percent(share: float) -> str:
    """A chance, never rounded into a certainty."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def less(share: float, places: int = 0) -> str:
    """A saving, as in "38% less" or "4% more"."""
    return f"{abs(share):,.{1 if abs(share) < 0.0295 else places}%} {'less' if share >= 0 else 'more'}"
