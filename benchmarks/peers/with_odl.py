"""ODL. On a grid of unit cells its inner products and differences are the plain ones."""

from typing import Any

import odl
from lifted import AXES, Lifted, Settings
from problem import Array, Problem
from watch import Watch


class Model:
    """The spaces and functionals of the lifted form. A pair is two elements of a product space, as ODL's norm needs."""

    def __init__(self, form: Lifted) -> None:
        self.image = odl.uniform_discr([0, 0, 0], form.b.shape, form.b.shape, dtype=form.b.dtype)
        self.pair = self.image**2
        y_space = self.image if form.ic else self.pair
        data = 0.5 * odl.functionals.L2NormSquared(self.image).translated(form.b)
        self.f = odl.functionals.SeparableSum(data, odl.functionals.ZeroFunctional(y_space))
        self.g = odl.functionals.SeparableSum(*(r * odl.functionals.GroupL1Norm(self.pair) for r in form.radii))
        self.start = self.f.domain.element([form.b.copy(), form.y0[0] if form.ic else list(form.y0)])


def odl_operator(form: Lifted, model: Model) -> Any:
    """N without scales, from ODL's own parts."""
    d = [odl.PartialDerivative(model.image, axis, method="forward", pad_mode="order0") for axis in AXES]
    d1, l1 = odl.BroadcastOperator(*d), odl.DiagonalOperator(*(-part.adjoint for part in d))
    coupling, second = (d1, l1 * d1) if form.ic else (odl.IdentityOperator(model.pair), l1)
    return odl.ProductSpaceOperator([[d1, -coupling], [None, second]])


def arrays(element: Any) -> list[Array]:
    return [part.data for part in element] if isinstance(element.space, odl.ProductSpace) else [element.data]


class NumpyOperator(odl.Operator):  # type: ignore[misc]
    def __init__(self, form: Lifted, model: Model, adjoint: Any = None) -> None:
        self.form, self.forward = form, adjoint is None
        spaces = (model.f.domain, model.g.domain)
        super().__init__(*(spaces if self.forward else spaces[::-1]), linear=True)
        self._adjoint = NumpyOperator(form, model, self) if self.forward else adjoint

    @property
    def adjoint(self) -> Any:
        return self._adjoint

    def _call(self, x: Any, out: Any) -> None:
        if self.forward:
            self.form.apply(x[0].data, arrays(x[1]), arrays(out[0]), arrays(out[1]))
        else:
            self.form.apply_adjoint(arrays(x[0]), arrays(x[1]), out[0].data, arrays(out[1]))


def run(solver: Any, model: Model, g: Any, operator: Any, watch: Watch, **options: Any) -> None:
    watch.start()
    solver(model.start, model.f, g, operator, watch.max_iterations, callback=lambda u: watch(u[0].data), **options)


def default(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float64")
    model = Model(form)
    tau, sigma = odl.solvers.pdhg_stepsize(form.norm)
    run(odl.solvers.pdhg, model, model.g, odl_operator(form, model), watch, tau=tau, sigma=sigma)


def pdhg(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    model = Model(form)
    options = {"tau": form.tau, "sigma": form.sigma, "gamma_primal": settings.get("gamma")}
    run(odl.solvers.pdhg, model, model.g, NumpyOperator(form, model), watch, **options)


def douglas_rachford(problem: Problem, settings: Settings, watch: Watch) -> None:
    form = Lifted(problem, settings, "float32")
    model = Model(form)
    options = {"tau": form.tau, "sigma": [form.sigma], "lam": 2 - settings["slack"]}
    run(odl.solvers.douglas_rachford_pd, model, [model.g], [NumpyOperator(form, model)], watch, **options)
