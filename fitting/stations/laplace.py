"""A negative-binomial mixed model, fitted by Laplace's approximation in seconds and with nothing to compile.

Each round takes a Newton step towards the effects' mode, and a fixed-point step (MacKay's) for each variance.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from fitting.counts.negative_binomial import log_probability
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.progress import progress_bar

MAX_ROUNDS, TOLERANCE = 100, 0.005
PRIOR_SD = 0.3
"""Every estimated standard deviation starts here, and is drawn to it as by one observation."""
LARGEST_STEP = 2.0
"""In any row's log mean."""
SHAPES = (0.05, 200.0)


class Effects(NamedTuple):
    """Normal effects. With a known `sd` they are independent. Otherwise their covariance is the sum of the `kernels`,
    or the identity if there are none, each times a variance that is estimated."""

    design: sparse.csr_array  # (row, effect)
    sd: Floats | float | None = None
    kernels: Floats | None = None  # (kernel, effect, effect)


class Approximation(NamedTuple):
    draws: dict[str, Floats]  # by name, (draw, effect)
    variances: dict[str, Floats]  # (kernel,) for each that was estimated, and for "visit"
    p_values: dict[str, float]  # for each term with kernels, were it nothing
    shape: float
    settled: bool


def indicators(codes: Ints, levels: int | None = None) -> sparse.csr_array:
    """The design (row, level) of a factor."""
    rows = len(codes)
    return sparse.csr_array((np.ones(rows), codes, np.arange(rows + 1)), (rows, levels or codes.max() + 1))


def _inverse(matrix: Floats) -> Floats:
    lower = linalg.lapack.dpotri(linalg.cholesky(matrix, lower=True, check_finite=False), lower=True)[0]
    return lower + np.tril(lower, -1).T


def _weights(crabs: Floats, mean: Floats, shape: float) -> Floats:
    """The curvature of each row's log-likelihood in its log mean."""
    return mean * shape * (crabs + shape) / (shape + mean) ** 2


def _best_shape(crabs: Floats, mean: Floats, variance: float) -> float:
    """Cox and Reid's estimate, which allows for the `variance` of the fitted log means."""

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return variance * _weights(crabs, mean, shape).sum() / 2 - log_probability(crabs, mean, shape).sum()

    return float(np.exp(minimize_scalar(loss, bounds=np.log(SHAPES), options={"xatol": TOLERANCE / 2}).x))


def _next_variance(squares: Floats, freedom: Floats) -> Floats:
    return np.atleast_1d((squares + PRIOR_SD**2) / (freedom + 1))


def _precision(effects: Effects, variances: Floats | None) -> Floats:
    if variances is None:
        return np.eye(effects.design.shape[1]) / np.asarray(effects.sd) ** 2
    if effects.kernels is None:
        return np.eye(effects.design.shape[1]) / variances
    return _inverse(np.tensordot(variances, effects.kernels, 1))


def _updated(effects: Effects, variances: Floats, precision: Floats, mode: Floats, covariance: Floats) -> Floats:
    """Each variance becomes its part's sum of squares over that part's degrees of freedom."""
    if effects.kernels is None:
        return _next_variance(mode @ mode, len(mode) - np.trace(covariance) / variances)
    pull, learnt = precision @ mode, precision - precision @ covariance @ precision
    squares = variances**2 * (effects.kernels @ pull @ pull)
    return _next_variance(squares, variances * np.tensordot(effects.kernels, learnt, 2))


def _p_value(precision: Floats, mode: Floats, covariance: Floats) -> float:
    """The chance of effects as large as the mode if they are all truly 0, by Satterthwaite's scaled chi-square."""
    kept = covariance @ precision
    noise = kept - kept @ kept
    mean, spread = np.trace(noise), np.sum(noise * noise.T)
    return float(chdtrc(mean**2 / spread, mode @ precision @ mode * mean / spread)) if mean > 1e-6 else 1.0


def fit_counts(
    crabs: Floats, offset: Floats, terms: Mapping[str, Effects], visit: Ints, draws: int, rng: np.random.Generator
) -> Approximation:
    """Fit log mean = offset + the terms + an effect of each `visit`. Those three arrays are (row,).

    Visits are many, and each row has one, so they are eliminated from the equations and never drawn.
    """
    design, visits = sparse.hstack([term.design for term in terms.values()], "csr"), indicators(visit).T.tocsr()
    ends = np.cumsum([term.design.shape[1] for term in terms.values()])
    spans = {name: slice(end - terms[name].design.shape[1], end) for name, end in zip(terms, ends, strict=True)}
    counts = {name: 1 if x.kernels is None else len(x.kernels) for name, x in terms.items() if x.sd is None}
    variances = {name: np.full(count, PRIOR_SD**2) for name, count in (counts | {"visit": 1}).items()}
    mode, visit_mode, shape, settled = np.zeros(ends[-1]), np.zeros(visits.shape[0]), 1.0, False
    log_mean = offset
    with progress_bar("Comparing the sets", MAX_ROUNDS) as advance:
        for _ in range(MAX_ROUNDS):
            mean = np.exp(log_mean)
            slope, weights = (crabs - mean) * shape / (shape + mean), _weights(crabs, mean, shape)
            priors = {name: _precision(term, variances.get(name)) for name, term in terms.items()}
            weighted = sparse.diags_array(weights) @ design
            visit_precision, shared = visits @ weights + 1 / variances["visit"], visits @ weighted
            follows = sparse.diags_array(1 / visit_precision) @ shared  # how far a visit gives way to each effect
            curvature = (design.T @ weighted - shared.T @ follows).toarray()
            visit_slope = visits @ slope - visit_mode / variances["visit"]
            gradient = design.T @ slope - follows.T @ visit_slope
            for name, at in spans.items():
                curvature[at, at] += priors[name]
                gradient[at] -= priors[name] @ mode[at]
            covariance = _inverse(curvature)
            step = covariance @ gradient
            visit_step = visit_slope / visit_precision - follows @ step
            change = design @ step + visit_step[visit]
            share = LARGEST_STEP / max(moved := abs(change).max(), LARGEST_STEP)
            mode, visit_mode, log_mean = mode + share * step, visit_mode + share * visit_step, log_mean + share * change
            advance(1)
            if moved > LARGEST_STEP / 2:  # The variances mean little until the mode is near.
                continue

            unknown = (1 / visit_precision).sum() + (follows.T @ follows).multiply(covariance).sum()
            visit_freedom = len(visit_mode) - unknown / variances["visit"]
            new = {"visit": _next_variance(visit_mode @ visit_mode, visit_freedom)}
            for name in counts:
                at = spans[name]
                new[name] = _updated(terms[name], variances[name], priors[name], mode[at], covariance[at, at])
            freedom = len(mode) - sum(np.sum(priors[name] * covariance[at, at]) for name, at in spans.items())
            shape = _best_shape(crabs, np.exp(log_mean), (freedom + visit_freedom.item()) / weights.sum())
            drift = max(abs(np.sqrt(new[name]) - np.sqrt(variances[name])).max() for name in new)
            variances = new
            if settled := bool(max(moved / 10, drift) < TOLERANCE):
                break
    # Draws come in opposite pairs, so that their mean is the mode.
    half = rng.standard_normal((draws // 2, len(mode))) @ linalg.cholesky(covariance)
    sample = mode + np.concatenate([half, -half])
    tested = {name: at for name, at in spans.items() if terms[name].kernels is not None}
    p_values = {name: _p_value(priors[name], mode[at], covariance[at, at]) for name, at in tested.items()}
    return Approximation({name: sample[:, at] for name, at in spans.items()}, variances, p_values, shape, settled)
