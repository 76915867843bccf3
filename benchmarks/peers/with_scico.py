"""SCICO, in JAX's default single precision. Solvers advance by `step`, since `solve` also gathers statistics."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scico.numpy as snp
import scipy.fft
from lifted import AXES, Lifted, Settings
from problem import Array, Problem
from scico import functional, linop, loss
from scico.optimize import ADMM, PDHG
from scico.optimize.admm import LinearSubproblemSolver
from watch import Watch


def start(form: Lifted) -> Any:
    return snp.blockarray([form.b, form.y0[0] if form.ic else form.y0])


def operator(form: Lifted, function: Any) -> Any:
    """The compiled operator u ↦ function(x, y), whose adjoint SCICO derives."""
    return linop.LinearOperator(start(form).shape, eval_fn=lambda u: function(u[0], u[1]), jit=True)


def rows(form: Lifted) -> list[Any]:
    """The two rows of N, as functions of x and y."""
    d1 = linop.FiniteDifference(form.b.shape, axes=AXES, append=0)
    d = [linop.SingleAxisFiniteDifference(form.b.shape, axis=axis, append=0) for axis in AXES]

    def first(x: Array, y: Array) -> Array:
        return d1(x - form.s * y) if form.ic else d1(x) - form.s * y

    def second(_: Array, y: Array) -> Array:
        return -form.s * form.t * jnp.stack([part.adj(part(y) if form.ic else y[i]) for i, part in enumerate(d)])

    return [first, second]


def norms(form: Lifted) -> list[Any]:
    return [radius * functional.L21Norm() for radius in form.radii]


def make_pdhg(form: Lifted) -> Any:
    first, second = rows(form)
    n = operator(form, lambda x, y: snp.blockarray([first(x, y), second(x, y)]))
    f = functional.SeparableFunctional([loss.SquaredL2Loss(jnp.asarray(form.b)), functional.ZeroFunctional()])
    return PDHG(f, functional.SeparableFunctional(norms(form)), n, form.tau, form.sigma, x0=start(form))


def make_admm(form: Lifted, settings: Settings, subproblem: Any) -> Any:
    f = loss.SquaredL2Loss(jnp.asarray(form.b), operator(form, lambda x, _: x))
    operators, rho = [operator(form, row) for row in rows(form)], [settings["rho"]] * 2
    return ADMM(f, norms(form), operators, rho, 2 - settings["slack"], start(form), subproblem)


def run(solver: Any, names: list[str], watch: Watch, compiled_steps: int = 0) -> None:
    """Iterate on the attributes `names`, x first: as SCICO does, or with several steps compiled into one call."""

    def step(state: list[Any]) -> list[Any]:
        for name, value in zip(names, state, strict=True):
            setattr(solver, name, list(value) if isinstance(value, list) else value)
        solver.step()
        return [getattr(solver, name) for name in names]

    def steps(state: list[Any]) -> Any:
        return jax.lax.fori_loop(0, compiled_steps, lambda _, current: step(current), state)

    advance = jax.jit(steps, donate_argnums=0) if compiled_steps else step
    state = jax.tree.map(jnp.copy, [getattr(solver, name) for name in names])
    jax.block_until_ready(advance(jax.tree.map(jnp.copy, state)))
    watch.start()
    while True:
        state = jax.block_until_ready(advance(state))
        watch(state[0][0], max(compiled_steps, 1))


def default(problem: Problem, settings: Settings, watch: Watch) -> None:
    solver = make_pdhg(Lifted(problem, settings, "float32"))
    solver.tau, solver.sigma = map(float, PDHG.estimate_parameters(solver.C))
    run(solver, ["x", "z"], watch)


def pdhg(problem: Problem, settings: Settings, watch: Watch) -> None:
    run(make_pdhg(Lifted(problem, settings, "float32")), ["x", "z"], watch, compiled_steps=10)


def admm(problem: Problem, settings: Settings, watch: Watch) -> None:
    subproblem = LinearSubproblemSolver({"tol": 0, "maxiter": round(settings["inner"])}, cg_function="jax")
    solver = make_admm(Lifted(problem, settings, "float32"), settings, subproblem)
    run(solver, ["x", "z_list", "u_list"], watch, compiled_steps=2)


class CosineSolver(LinearSubproblemSolver):  # type: ignore[misc]
    """ADMM's linear system for IC, solved exactly as opsplit solves it. SCICO has no such solver."""

    def __init__(self, form: Lifted, rho: float) -> None:
        super().__init__()
        sides = form.b.shape[1:]
        self.down, self.across = (jnp.asarray(scipy.fft.dct(np.eye(k), norm="ortho", axis=0)) for k in sides)
        v, h = np.ix_(*(4 * np.sin(np.pi * np.arange(k) / (2 * k)) ** 2 for k in sides))
        first, second = rho * (v + h), rho * form.t**2 * (v**2 + h**2)
        xx, xy, yy = 1 + first, -form.s * first, form.s**2 * (first + second)
        yy[0, 0] = 1  # The mean of y is free.
        self.inverse = [jnp.asarray(entry / (xx * yy - xy**2)) for entry in (yy, -xy, xx)]

    def solve(self, x0: Any) -> Any:
        x, y = (self.down @ part @ self.across.T for part in self.compute_rhs())
        xx, xy, yy = self.inverse
        return snp.blockarray([self.down.T @ part @ self.across for part in (xx * x + xy * y, xy * x + yy * y)])


def cosine_admm(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    solver = make_admm(form, settings, CosineSolver(form, settings["rho"]))
    run(solver, ["x", "z_list", "u_list"], watch, compiled_steps=2)
