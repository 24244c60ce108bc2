"""What nearby sites share: a Gaussian field over the coast, reduced to its broadest few patterns."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from greencrab_env.support.arrays import Floats

RANGE_KM = 50
"""The field's correlation is exp(-distance / RANGE_KM), in a straight line and so across land too."""
EARTH_RADIUS_KM = 6371
MAX_KNOTS, MAX_PATTERNS = 200, 20
LEAST_PATTERN = 0.5
"""A pattern that holds less variance than this, summed over sites, is left to the sites' own effects."""


def points_km(places: Floats) -> Floats:
    """(place, 3) in km, which serves any coast, across the date line too."""
    latitude, longitude = np.radians(places).T
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _correlation(points: Floats, others: Floats) -> Floats:
    return np.exp(-cdist(points, others) / RANGE_KM)


def _knots(points: Floats) -> Floats:
    """Points spread over the coast: each is the farthest from those before it."""
    chosen, distance = [0], cdist(points, points[:1])[:, 0]
    while len(chosen) < MAX_KNOTS and distance.max() > 0.01:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, cdist(points, points[chosen[-1:]])[:, 0])
    return points[chosen]


@dataclass(frozen=True)
class Neighbours:
    """A Nyström basis. Its patterns are orthogonal over the sites and to a constant, which suits the sampler.

    A basis of sines over the map is neither, as sites lie along a line.
    """

    knots: Floats  # (knot, 3)
    mean: Floats  # (knot,) of the sites' correlations with it
    projection: Floats  # (knot, pattern)
    variance: float  # that the patterns hold at an average site

    @classmethod
    def of(cls, places: Floats) -> "Neighbours":
        """From (site, 2) latitudes and longitudes, NaN where unknown."""
        points = points_km(places[np.isfinite(places).all(axis=1)])
        if len(points) < 2:
            return cls(np.zeros((0, 3)), np.zeros(0), np.zeros((0, 0)), 0.0)
        knots = _knots(points)
        whiten = np.linalg.inv(np.linalg.cholesky(_correlation(knots, knots))).T
        mean = (near := _correlation(points, knots)).mean(axis=0)
        _, sizes, patterns = np.linalg.svd((near - mean) @ whiten, full_matrices=False)
        kept = min(np.sum(sizes**2 > LEAST_PATTERN), MAX_PATTERNS)
        return cls(knots, mean, whiten @ patterns[:kept].T, float(np.sum(sizes[:kept] ** 2) / len(points)))

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The patterns (site, pattern), and how much of their variance is missed (site,) far from all sites or off the
        map. Finer detail than the patterns' is left to the sites' own effects.
        """
        near = _correlation(points_km(places), self.knots)
        known = np.nan_to_num(near).max(axis=1, initial=0) ** 2
        return np.nan_to_num((near - self.mean) @ self.projection), self.variance * (1 - known)
