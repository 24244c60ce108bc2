"""A coast's policies. Each gives every bay a share of the crew's days, from what the coordinator has seen."""

from policies.families.coast.policy import CoastPolicy, even_split, fixed_split, follow_catch, no_crew

__all__ = ["CoastPolicy", "even_split", "fixed_split", "follow_catch", "no_crew"]
