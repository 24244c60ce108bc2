"""The change of coordinates under which a posterior looks roughly standard normal to NUTS."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from threadpoolctl import threadpool_limits

from greencrab_env.support.arrays import Array, Floats


class Whitening(NamedTuple):
    """A matrix that mixes the leading coordinates, its inverse, and then a scale for every coordinate."""

    mixing: Floats  # (dense, dense), symmetric
    unmixing: Floats
    scale: Floats  # (dimension,)

    @classmethod
    def none(cls, dense: int, dimension: int) -> "Whitening":
        return cls(np.eye(dense), np.eye(dense), np.ones(dimension))

    def position(self, white: Array) -> Array:
        return self.scale * _leading(self.mixing, white)

    def white_gradient(self, gradient: Array) -> Array:
        return _leading(self.mixing, self.scale * gradient)

    def gradient(self, white: Array) -> Array:
        return _leading(self.unmixing, white) / self.scale


def _leading(matrix: Array, vector: Array) -> Array:
    return jnp.concatenate([matrix @ vector[: len(matrix)], vector[len(matrix) :]])


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T


def whitening(positions: Floats, gradients: Floats, dense: int) -> Whitening:
    """From draws and gradients (chain, draw, dimension), of which the first `dense` coordinates may be correlated.

    For a normal posterior the draws' covariance and the inverse of the gradients' covariance are both the
    ideal. Their geometric mean is exact as soon as the draws span the space, however poorly they have mixed.
    """
    x, g = ((a - a.mean(axis=1, keepdims=True)).reshape(-1, a.shape[-1]) for a in (positions, gradients))
    scale = np.sqrt((x.std(axis=0) + 1e-8) / (g.std(axis=0) + 1e-8))
    with threadpool_limits(1):  # Rounding in BLAS, and so every later draw, varies with its thread count.
        spread, stiffness = (a[:, :dense].T @ a[:, :dense] / len(a) for a in (x / scale, g * scale))
        ridge = np.diag(np.diag(spread)) * min(1.0, 0.2 * dense / len(x)) + 1e-10 * np.eye(dense)
        root, inverse_root = _power(stiffness + ridge, 0.5), _power(stiffness + ridge, -0.5)
        covariance = inverse_root @ _power(root @ (spread + ridge) @ root, 0.5) @ inverse_root
        return Whitening(_power(covariance, 0.5), _power(covariance, -0.5), scale)
