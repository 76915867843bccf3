"""IC and MIC as the peers take them: minimise ½‖x - b‖² + α1 ‖p‖ + α2/t ‖q‖ over (x, y), where (p, q) = N (x, y).

    IC     N = [D1, -s D1; 0, s t D2]          MIC     N = [D1, -s Id; 0, s t L1]

The scales s and t leave the minimiser x as it is, and amount to a step of its own for y and for q.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from problem import ALPHA1, ALPHA2, Array, Problem

Settings: TypeAlias = Mapping[str, float]

AXES = (1, 2)


def difference(u: Array, axis: int, out: Array) -> Array:
    """out = D u. Shifting the flat array is faster than slicing along the rows."""
    shift = u.strides[axis] // u.itemsize
    np.subtract(u.ravel()[shift:], u.ravel()[:-shift], out=out.ravel()[:-shift])
    out.swapaxes(0, axis)[-1] = 0
    return out


def back_difference(u: Array, axis: int, out: Array) -> Array:
    """out = -D* u."""
    shift = u.strides[axis] // u.itemsize
    np.subtract(u.ravel()[shift:], u.ravel()[:-shift], out=out.ravel()[shift:])
    lines, result = u.swapaxes(0, axis), out.swapaxes(0, axis)
    result[0], result[-1] = lines[0], -lines[-2]
    return out


class Lifted:
    """The data of the lifted form, and N in NumPy. In it y is a stack of one image (IC) or two, p and q of two."""

    def __init__(self, problem: Problem, settings: Settings, dtype: str) -> None:
        self.ic = problem.model == "ic"
        self.b = problem.noisy.astype(dtype)
        self.s, self.t = settings.get("s", 1.0), settings.get("t", 1.0)
        self.radii = (ALPHA1, ALPHA2 / self.t)
        self.y0 = np.zeros((1 if self.ic else 2, *self.b.shape), dtype)
        self._scratch = np.empty((2, *self.b.shape), dtype)

        coupling, second = (math.sqrt(8), math.sqrt(32)) if self.ic else (1, 2)
        self.norm = float(np.linalg.norm([[math.sqrt(8), self.s * coupling], [0, self.s * self.t * second]], 2))
        step, ratio = math.sqrt(settings.get("product", 0.99)) / self.norm, settings.get("ratio", 1.0)
        self.tau, self.sigma = step / math.sqrt(ratio), step * math.sqrt(ratio)

    def apply(self, x: Array, y: Array, p: Array, q: Array) -> None:
        """(p, q) = N (x, y)."""
        first, second = self._scratch
        if self.ic:
            np.subtract(x, np.multiply(y[0], self.s, out=first), out=first)
        for i, axis in enumerate(AXES):
            if self.ic:
                difference(first, axis, p[i])
                back_difference(difference(y[0], axis, second), axis, q[i])
            else:
                difference(x, axis, p[i])
                p[i] -= np.multiply(y[i], self.s, out=first)
                back_difference(y[i], axis, q[i])
            q[i] *= self.s * self.t

    def apply_adjoint(self, p: Array, q: Array, x: Array, y: Array) -> None:
        """(x, y) = N* (p, q)."""
        first, second = self._scratch
        np.add(back_difference(p[0], AXES[0], first), back_difference(p[1], AXES[1], second), out=first)
        np.negative(first, out=x)
        if self.ic:
            np.multiply(first, self.s, out=y[0])
        for i, axis in enumerate(AXES):
            difference(q[i], axis, first)
            if self.ic:
                y[0] += np.multiply(back_difference(first, axis, second), self.s * self.t, out=second)
            else:
                first *= self.t
                first += p[i]
                np.multiply(first, -self.s, out=y[i])
