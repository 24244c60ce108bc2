"""The negative binomial of a catch, for NumPy and JAX."""

from greencrab_env.support.arrays import Array, namespace, special


def row_shape(sets: Array, shape: Array, visit_sd: Array = 0) -> Array:
    """The negative binomial's shape for a row of sets, each of the given `shape`.

    Sets pulled together share a tide and a day's weather, which move their rate by a proportion `visit_sd`.
    """
    return 1 / (1 / (sets * shape) + visit_sd**2)


def mean_term(crabs: Array, rows: Array, mean: Array, shape: Array) -> Array:
    return -(crabs + rows * shape) * namespace(mean).log(1 + mean / shape)  # log1p takes twice as long.


def count_term(crabs: Array, shape: Array) -> Array:
    xp = namespace(shape)
    gammaln = special(xp).gammaln
    return gammaln(crabs + shape) - gammaln(shape) - gammaln(crabs + 1) - crabs * xp.log(shape)


def log_probability(crabs: Array, mean: Array, shape: Array) -> Array:
    """The negative binomial's (Eq. E.1), in three terms of which only the last needs more than totals."""
    return crabs * namespace(mean).log(mean) + mean_term(crabs, 1, mean, shape) + count_term(crabs, shape)
