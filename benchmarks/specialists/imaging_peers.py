"""The cases of benchmarks/inverse.cpp by a primal-dual loop in NumPy, to half a grey level from the minimiser.

The loop is over-relaxed PDHG in single precision, with a step for each block. Its ratios of steps are the best of a
grid on the same case at a quarter of the side. At full size it gets five times opsplit's time.
"""

import itertools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astra
import finufft
import numpy as np
from learning_peers import read_arrays
from scipy import fft, ndimage

CASES = ("deblurring", "zoom", "ct", "poisson", "cartesian", "radial", "dynamic")
Array = Any
Map = Callable[[Array], Array]


@dataclass
class Data:
    """An operator with its adjoint and squared norm, and the prox of the conjugate of the loss."""

    shape: tuple[int, ...]
    alpha: float
    A: Map
    adjoint: Map
    norm: float
    dual_prox: Callable[[Array, float], Array]
    is_positive: bool = False


@dataclass
class Case:
    """With opsplit's time to half a grey level."""

    data: Data
    model: str
    answer: Array
    seconds: float


def entries(array: Array, *shape: int) -> Array:
    """A vector of the C++ program, whose axes come in the opposite order."""
    flat = (array[0] + 1j * array[1]).astype(np.complex64) if array.ndim == 2 else array.astype(np.float32)
    return flat.reshape(shape)


def squares(b: Array) -> Callable[[Array, float], Array]:
    return lambda v, sigma: (v - sigma * b) / (1 + sigma)


def deblurring(arrays: dict[str, Array], n: int) -> Data:
    gains = fft.rfft2(arrays["kernel"].T.astype(np.float32), (n, n))

    def A(x: Array) -> Array:
        return fft.irfft2(gains * fft.rfft2(x))[24:, 24:]

    def adjoint(v: Array) -> Array:
        return fft.irfft2(gains.conj() * fft.rfft2(np.pad(v, (24, 0))))

    return Data((n, n), 1e-3, A, adjoint, 1, squares(entries(arrays["b"], n - 24, n - 24)))


def blurred(x: Array, *kernels: Array) -> Array:
    for axis, kernel in enumerate(kernels):
        x = ndimage.convolve1d(x, kernel, axis, mode="reflect")
    return x


def zoom(arrays: dict[str, Array], n: int) -> Data:
    line = arrays["kernel"].sum(axis=0)

    def adjoint(v: Array) -> Array:
        x = np.zeros((n, n), np.float32)
        x[::2, ::2] = v
        return blurred(x, line, line)

    b = entries(arrays["b"], n // 2, n // 2)
    return Data((n, n), 1e-3, lambda x: blurred(x, line, line)[::2, ::2], adjoint, 0.4, squares(b))


def poisson(arrays: dict[str, Array], n: int) -> Data:
    counts = entries(arrays["b"], n // 4, n, n)

    def blur(x: Array) -> Array:
        return blurred(x, arrays["along"], arrays["across"], arrays["across"])

    def dual_prox(v: Array, sigma: float) -> Array:
        v = v + sigma * 0.02
        return (1 + v - np.sqrt((v - 1) ** 2 + 4 * sigma * counts)) / 2

    return Data(counts.shape, 0.01, blur, blur, 1, dual_prox, is_positive=True)


def coils(arrays: dict[str, Array], n: int) -> Data:
    sampled = arrays["sampled"].T.reshape(-1, n, n).squeeze() > 0
    maps = np.stack([np.broadcast_to(entries(arrays[f"map{k}"], n, n), sampled.shape) for k in range(8)])
    b = np.zeros(maps.shape, np.complex64)
    b[:, sampled] = np.stack([entries(arrays[f"b{k}"], -1) for k in range(8)])
    return Data(
        sampled.shape,
        5e-3,
        lambda x: sampled * fft.fft2(maps * x, norm="ortho"),
        lambda v: (maps.conj() * fft.ifft2(v, norm="ortho")).sum(axis=0),
        float((abs(maps) ** 2).sum(axis=0).max()),
        squares(b),
    )


def squared_norm(A: Map, adjoint: Map, x: Array) -> float:
    for _ in range(12):
        x = adjoint(A(x / np.linalg.norm(x)))
    return 1.02 * float(np.linalg.norm(x))


def tomography(arrays: dict[str, Array], n: int) -> Data:
    """By ASTRA, whose rows count downwards."""
    b = entries(arrays["b"], 60, -1)
    scan = astra.create_proj_geom("parallel", 1, b.shape[1], np.arange(60) * np.pi / 60)
    projector = astra.OpTomo(astra.create_projector("linear", scan, astra.create_vol_geom(n, n)))

    def A(x: Array) -> Array:
        return projector.FP(np.ascontiguousarray(x[::-1])) / n

    def adjoint(v: Array) -> Array:
        return projector.BP(v)[::-1] / n

    norm = squared_norm(A, adjoint, np.ones((n, n), np.float32))
    return Data((n, n), 2e-5, A, adjoint, norm, squares(b), is_positive=True)


def radial(arrays: dict[str, Array], n: int) -> Data:
    """By FINUFFT."""
    points = np.outer(np.exp(1j * np.pi * np.arange(n // 4) / (n // 4)), 2 * np.pi * (np.arange(n) / n - 0.5)).ravel()
    plan = finufft.Plan(2, (n, n), n_trans=8, eps=1e-4, dtype="complex64", nthreads=1)
    plan.setpts(points.imag.astype(np.float32), points.real.astype(np.float32))
    maps = np.stack([entries(arrays[f"map{k}"], n, n) for k in range(8)]) / n

    def A(x: Array) -> Array:
        return plan.execute(maps * x)

    def adjoint(v: Array) -> Array:
        return (maps.conj() * plan.execute_adjoint(v)).sum(axis=0)

    b = np.stack([entries(arrays[f"b{k}"], -1) for k in range(8)])
    return Data((n, n), 5e-3, A, adjoint, squared_norm(A, adjoint, np.ones((n, n), np.complex64)), squares(b))


def forward(x: Array, axis: int) -> Array:
    return np.diff(x, axis=axis, append=x.take([-1], axis))


def backward(p: Array, axis: int) -> Array:
    """Minus the adjoint of `forward`."""
    return np.diff(np.delete(p, -1, axis), axis=axis, prepend=p.dtype.type(0), append=p.dtype.type(0))


@dataclass
class Regularizer:
    """The least of alpha |first(x, y)| + `weight` alpha |second(y)| over y, with the squared norms of the operators."""

    y_shape: tuple[int, ...]
    first: Callable[[Array, Array], Array]
    first_adjoint: Callable[[Array], tuple[Array, Array]]
    second: Map
    second_adjoint: Map
    norms: tuple[float, float, float]  # of `first` in x and in y, and of `second`
    weight: float = 3


def gradient(x: Array, weights: tuple[float, ...]) -> Array:
    return np.stack([forward(x, a) if w == 1 else w * forward(x, a) for a, w in enumerate(weights)])


def divergence(p: Array, weights: tuple[float, ...]) -> Array:
    return sum(backward(p[a], a) if w == 1 else w * backward(p[a], a) for a, w in enumerate(weights))


def split(shape: tuple[int, ...], weights: tuple[float, ...], *second: Any) -> Regularizer:
    """With `first` a gradient of x - y."""

    def first_adjoint(p: Array) -> tuple[Array, Array]:
        force = divergence(p, weights)
        return -force, force

    norm = 4 * sum(w * w for w in weights)
    K, K_adjoint, K_norm, weight = second
    return Regularizer(
        shape, lambda x, y: gradient(x - y, weights), first_adjoint, K, K_adjoint, (norm, norm, K_norm), weight
    )


def ic(shape: tuple[int, ...]) -> Regularizer:
    axes = range(len(shape))
    return split(
        shape,
        (1,) * len(shape),
        lambda y: np.stack([backward(forward(y, a), a) for a in axes]),
        lambda q: sum(backward(forward(q[a], a), a) for a in axes),
        16 * len(shape),
        3,
    )


def ictv(shape: tuple[int, ...]) -> Regularizer:
    moving = (0.5, 2, 2)
    return split(shape, (2, 1, 1), lambda y: gradient(y, moving), lambda q: -divergence(q, moving), 33, 1)


def tgv(shape: tuple[int, ...]) -> Regularizer:
    n, ones, root = len(shape), (1,) * len(shape), 0.5**0.5
    pairs = list(itertools.combinations(range(n), 2))

    def strain(y: Array) -> Array:
        mixed = [root * (backward(y[a], b) + backward(y[b], a)) for a, b in pairs]
        return np.stack([backward(y[a], a) for a in range(n)] + mixed)

    def strain_adjoint(q: Array) -> Array:
        y = np.stack([-forward(q[a], a) for a in range(n)])
        for mixed, (a, b) in zip(root * q[n:], pairs, strict=True):
            y[a] -= forward(mixed, b)
            y[b] -= forward(mixed, a)
        return y

    return Regularizer(
        (n, *shape),
        lambda x, y: gradient(x, ones) - y,
        lambda p: (-divergence(p, ones), -p),
        strain,
        strain_adjoint,
        (4 * n, 1, 4 * n),
    )


def clipped(p: Array, radius: float) -> Array:
    return p / np.maximum(np.sqrt((abs(p) ** 2).sum(axis=0)) / radius, 1)


def run(case: Case, ratios: tuple[float, ...]) -> tuple[float, float]:
    """Gives the error in grey levels, and the seconds."""
    data, R = case.data, MODELS[case.model](case.data.shape)
    of_data, of_first, of_second = ratios
    sigma_v, sigma_p, sigma_q = of_data / data.norm, of_first / R.norms[0], of_second / R.norms[2]
    tau_x, tau_y = 1 / (of_data + 2 * of_first), 1 / (2 * sigma_p * R.norms[1] + of_second)
    x, y = np.zeros(data.shape, case.answer.dtype), np.zeros(R.y_shape, case.answer.dtype)
    v, p, q = data.A(x), R.first(x, y), R.second(y)
    spent, error = 0.0, np.inf
    while spent < 5 * case.seconds and error > 0.5:
        start = time.perf_counter()
        on_x, on_y = R.first_adjoint(p)
        new_x = x - tau_x * (data.adjoint(v) + on_x)
        new_x = np.maximum(new_x, 0) if data.is_positive else new_x
        new_y = y - tau_y * (R.second_adjoint(q) + on_y)
        far_x, far_y = 2 * new_x - x, 2 * new_y - y
        new_v = data.dual_prox(v + sigma_v * data.A(far_x), sigma_v)
        new_p = clipped(p + sigma_p * R.first(far_x, far_y), data.alpha)
        new_q = clipped(q + sigma_q * R.second(far_y), R.weight * data.alpha)
        for old, new in ((x, new_x), (y, new_y), (v, new_v), (p, new_p), (q, new_q)):
            old += 1.8 * (new - old)
        spent += time.perf_counter() - start
        error = 255 * float(np.sqrt(np.mean(abs(new_x - case.answer) ** 2)))
    return max(error, 0.5), spent


MODELS = {"IC": ic, "ICTV": ictv, "TGV": tgv}


def cases_of(name: str, shrink: int, binary: Path) -> list[Case]:
    side = {"deblurring": 512, "zoom": 512, "ct": 256, "cartesian": 256, "radial": 256}.get(name, 128) // shrink
    readers = {"deblurring": deblurring, "zoom": zoom, "ct": tomography, "poisson": poisson, "radial": radial}
    cases = []
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "INVERSE_FOLDER": folder}
        print(subprocess.check_output([binary, str(shrink), name], env=environment).decode().split("\n", 1)[1], end="")
        for path in sorted(Path(folder).iterdir()):
            arrays = read_arrays(path)
            data = readers.get(name, coils)(arrays, side)
            cases.append(Case(data, path.name.split()[-1], entries(arrays["x"], *data.shape), float(arrays["seconds"])))
    return cases


def best_ratios(case: Case) -> tuple[float, ...]:
    grid = itertools.product((0.01, 0.1, 1), (0.001, 0.01, 0.1, 1, 10))
    of_data, of_norms = min(grid, key=lambda pair: run(case, (*pair, pair[1])))
    nearby = [(of_data, of_norms, factor * of_norms) for factor in (0.1, 1, 10, 100)]
    return min(nearby, key=lambda ratios: run(case, ratios))


def compare(binary: Path, names: tuple[str, ...] = CASES) -> None:
    for name in names:
        for small, case in zip(cases_of(name, 4, binary), cases_of(name, 1, binary), strict=True):
            ratios = best_ratios(small)
            error, spent = run(case, ratios)
            print(f"{name}, {case.model}: the loop with {ratios} has an error of {error:.2f}", end=" ")
            print(f"after {spent / case.seconds:.1f} times opsplit's {case.seconds:.2f} s", flush=True)
