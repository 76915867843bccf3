"""PyProximal. Its vectors are flat: (x, y) and (p, q) are stacks of images, unravelled."""

from typing import Any

import numpy as np
import pylops
import pyproximal
from lifted import AXES, Lifted, Settings
from problem import Array, Problem
from pyproximal.optimization.primal import ADMML2
from pyproximal.optimization.primaldual import AdaptivePrimalDual, PrimalDual
from watch import Watch


def pylops_operator(form: Lifted) -> Any:
    """N without scales, from PyLops' own parts."""
    size = form.b.size
    d = [pylops.FirstDerivative(form.b.shape, axis=axis, kind="forward") for axis in AXES]
    d1, l1 = pylops.VStack(d), pylops.BlockDiag([-part.H for part in d])
    x, y = (pylops.Restriction(size + form.y0.size, part) for part in np.split(np.arange(size + form.y0.size), [size]))
    return pylops.VStack([d1 @ (x - y), l1 @ d1 @ y] if form.ic else [d1 @ x - y, l1 @ y])


def numpy_operator(form: Lifted) -> Any:
    shape, dtype = form.b.shape, form.b.dtype

    def apply(flat: Array) -> Array:
        u, out = flat.reshape(-1, *shape), np.empty((2, 2, *shape), dtype)
        form.apply(u[0], u[1:], out[0], out[1])
        return out.ravel()

    def apply_adjoint(flat: Array) -> Array:
        v, out = flat.reshape(2, 2, *shape), np.empty((1 + len(form.y0), *shape), dtype)
        form.apply_adjoint(v[0], v[1], out[0], out[1:])
        return out.ravel()

    return pylops.FunctionOperator(apply, apply_adjoint, 4 * form.b.size, form.b.size + form.y0.size, dtype=dtype)


def penalty(form: Lifted, conjugate: bool) -> Any:
    """VStack passes on only `prox`, so stacking the conjugates spares a primal-dual method Moreau's identity."""
    norms, sizes = [pyproximal.L21(2, radius) for radius in form.radii], [2 * form.b.size] * 2
    return pyproximal.VStack([norm.H for norm in norms], sizes).H if conjugate else pyproximal.VStack(norms, sizes)


def run_primal_dual(solver: Any, form: Lifted, operator: Any, watch: Watch, **options: float) -> None:
    size = form.b.size
    f = pyproximal.VStack([pyproximal.L2(b=form.b.ravel()), pyproximal.Box()], [size, form.y0.size])
    g, start = penalty(form, conjugate=True), np.append(form.b, form.y0)
    watch.start()
    solver(
        f,
        g,
        operator,
        start,
        form.tau,
        form.sigma,
        niter=watch.max_iterations,
        callback=lambda u: watch(u[:size]),
        **options,
    )


def default(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float64")
    run_primal_dual(PrimalDual, form, pylops_operator(form), watch)


def pdhg(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    run_primal_dual(PrimalDual, form, numpy_operator(form), watch)


def adaptive_pdhg(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    run_primal_dual(AdaptivePrimalDual, form, numpy_operator(form), watch, s=settings["balance"])


def admm(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    size, start = form.b.size, np.append(form.b, form.y0)
    take_x = pylops.Identity(size, start.size, inplace=False, dtype=form.b.dtype)
    g, operator = penalty(form, conjugate=False), numpy_operator(form)
    watch.start()
    ADMML2(
        g,
        take_x,
        form.b.ravel(),
        operator,
        start,
        1 / settings["rho"],
        gfirst=True,
        niter=watch.max_iterations,
        callback=lambda u: watch(u[:size]),
        iter_lim=round(settings["inner"]),
    )
