"""Compare fixed efforts of about equal cost on the same simulated futures."""

import policies

efforts = {
    "historical": policies.historical(),
    "Fukui only": policies.fixed({"fukui": 228}),
    "shrimp only": policies.fixed({"shrimp": 57}),
    "shrimp, first half": policies.fixed({"shrimp": [114] * 7 + [0] * 7}),
}
scores = policies.evaluate(efforts, target=10)
print(scores[["policy", "biomass_kg", "cost", "loss", "difference", "difference_se", "years_under_target"]])
