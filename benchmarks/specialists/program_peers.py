"""Linear and quadratic programs: opsplit and five peers, each for one second, judged from x alone."""

import gzip
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clarabel
import matplotlib.pyplot as plt
import numpy as np
import osqp
import scs
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp
from scipy import optimize, sparse

TOLERANCE = 1e-6
SECONDS = 1.0
SETS = {"lp": "Netlib", "qp": "Maros-Mészáros", "infeasible": "Infeasible"}


class Program:
    """min <x, P x> / 2 + <c, x> + c0, with low <= A x <= high and lower <= x <= upper."""

    def __init__(self, text: str) -> None:
        self.numbers = np.array(text.split(), dtype=float)
        n, m = map(int, self.take(2))
        self.c0, self.optimum = self.take(2)
        self.c, self.lower, self.upper, self.low, self.high = (self.take(size) for size in (n, n, n, m, m))
        self.A, self.P = self.matrix(m, n), self.matrix(n, n)

    def take(self, count: int) -> Any:
        first, self.numbers = self.numbers[:count], self.numbers[count:]
        return first

    def matrix(self, rows: int, columns: int) -> Any:
        row, column, value = self.take(3 * int(self.take(1)[0])).reshape(-1, 3).T
        return sparse.csc_matrix((value, (row.astype(int), column.astype(int))), shape=(rows, columns))

    def stacked(self) -> tuple[Any, Any, Any]:
        """The rows, and below them the bounds that x has."""
        bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        rows = sparse.vstack([self.A, sparse.eye(len(self.c), format="csr")[bounded]], format="csr")
        return rows, np.r_[self.low, self.lower[bounded]], np.r_[self.high, self.upper[bounded]]

    def verdict(self, claim: str, x: Any) -> str:
        """As benchmarks/programs.cpp gives it. A peer's x is first put within its bounds."""
        if claim == "infeasible":
            return "solved" if np.isnan(self.optimum) else "wrong"
        if claim != "converged":
            return "unsolved"
        x = np.clip(x, self.lower, self.upper)
        image = self.A @ x
        rows = np.maximum(self.low - image, image - self.high) / (1 + abs(self.A) @ abs(x))
        value = x @ (self.P @ x) / 2 + self.c @ x + self.c0
        scale = 1 + max(abs(self.optimum), abs(self.optimum - self.c0))
        error = max(abs(value - self.optimum) / scale, rows.max(initial=0))
        return "solved" if error <= 1e-4 else "close" if error <= 1e-3 else "wrong"


def as_cones(p: Program) -> tuple[dict[str, Any], dict[str, int]]:
    """b - A x is zero in its first rows, and nonnegative in the others."""
    rows, low, high = p.stacked()
    equal = low == high
    above, below = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    data = {
        "P": sparse.triu(p.P, format="csc"),
        "A": sparse.vstack([rows[equal], rows[above], -rows[below]], format="csc"),
        "b": np.r_[high[equal], high[above], -low[below]],
        "c": p.c,
    }
    return data, {"z": int(equal.sum()), "l": int(above.sum() + below.sum())}


def by_clarabel(p: Program) -> tuple[str, Any]:
    """At its own tolerance of 1e-8, with which it solves more."""
    data, cones = as_cones(p)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, SECONDS
    kinds = [clarabel.ZeroConeT(cones["z"]), clarabel.NonnegativeConeT(cones["l"])]
    result = clarabel.DefaultSolver(data["P"], p.c, data["A"], data["b"], kinds, settings).solve()
    return {"Solved": "converged", "PrimalInfeasible": "infeasible"}.get(str(result.status), ""), np.array(result.x)


def by_highs(p: Program) -> tuple[str, Any]:
    bounds, rows = optimize.Bounds(p.lower, p.upper), optimize.LinearConstraint(p.A, p.low, p.high)
    result = optimize.milp(p.c, bounds=bounds, constraints=rows, options={"time_limit": SECONDS})
    return {0: "converged", 2: "infeasible"}.get(result.status, ""), result.x


def by_scs(p: Program) -> tuple[str, Any]:
    data, cones = as_cones(p)
    result = scs.solve(
        data, cones, eps_abs=TOLERANCE, eps_rel=TOLERANCE, max_iters=10**8, time_limit_secs=SECONDS, verbose=False
    )
    return {1: "converged", -2: "infeasible"}.get(result["info"]["status_val"], ""), result["x"]


def by_osqp(p: Program) -> tuple[str, Any]:
    rows, low, high = p.stacked()
    solver = osqp.OSQP()
    limits = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iter": 10**8, "time_limit": SECONDS}
    solver.setup(sparse.triu(p.P, format="csc"), p.c, rows.tocsc(), low, high, polishing=True, verbose=False, **limits)
    result = solver.solve(raise_error=False)
    return {"solved": "converged", "primal infeasible": "infeasible"}.get(result.info.status, ""), result.x


def by_pdlp(p: Program) -> tuple[str, Any]:
    program = pdlp.QuadraticProgram()
    program.objective_vector, program.constraint_matrix = p.c, p.A
    program.constraint_lower_bounds, program.constraint_upper_bounds = p.low, p.high
    program.variable_lower_bounds, program.variable_upper_bounds = p.lower, p.upper
    settings = solvers_pb2.PrimalDualHybridGradientParams()
    settings.presolve_options.use_glop = True
    settings.termination_criteria.time_sec_limit = SECONDS
    criteria = settings.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = TOLERANCE
    result = pdlp.primal_dual_hybrid_gradient(program, settings)
    claims = {
        solve_log_pb2.TERMINATION_REASON_OPTIMAL: "converged",
        solve_log_pb2.TERMINATION_REASON_PRIMAL_INFEASIBLE: "infeasible",
        solve_log_pb2.TERMINATION_REASON_PRIMAL_OR_DUAL_INFEASIBLE: "infeasible",
    }
    return claims.get(result.solve_log.termination_reason, ""), result.primal_solution


PEERS: dict[str, Callable[[Program], tuple[str, Any]]] = {
    "Clarabel": by_clarabel,
    "HiGHS": by_highs,
    "SCS": by_scs,
    "OSQP": by_osqp,
    "PDLP": by_pdlp,
}


def run_all(path: Path, binary: Path, is_linear: bool) -> dict[str, tuple[str, float]]:
    """Each solver's verdict and seconds."""
    text = gzip.decompress(path.read_bytes()).decode()
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(text)
        file.flush()
        words = subprocess.check_output([str(binary), str(TOLERANCE), str(SECONDS), "auto", file.name]).decode().split()
    outcomes = {"opsplit": (words[1], float(words[3]))}
    program = Program(text)
    for name, solve in PEERS.items():
        if is_linear or name not in ("HiGHS", "PDLP"):
            start = time.perf_counter()
            claim, x = solve(program)
            seconds = time.perf_counter() - start
            outcomes[name] = (program.verdict(claim, x), seconds)
    return outcomes


def compare(folder: Path, binary: Path, picture: Path) -> None:
    """Prints the counts, and draws Dolan and Moré's performance profiles."""
    figure, axes = plt.subplots(1, len(SETS), figsize=(10, 3), layout="constrained")
    for (kind, title), axis in zip(SETS.items(), axes, strict=True):
        runs = [run_all(path, binary, kind != "qp") for path in sorted((folder / "problems/programs" / kind).iterdir())]
        times = {name: np.array([r[name][1] if r[name][0] == "solved" else np.inf for r in runs]) for name in runs[0]}
        best = np.minimum(np.min(list(times.values()), axis=0), 1e9)
        factors = np.geomspace(1, 1000, 100)
        for name, seconds in times.items():
            verdicts = [run[name][0] for run in runs]
            mean = np.exp(np.log(np.minimum(seconds, SECONDS) + 1e-3).mean())
            print(
                f"{title}, {name}: {verdicts.count('solved')} of {len(runs)} solved, {verdicts.count('wrong')} wrong",
                end=", ",
            )
            print(f"{mean:.4f} s in the geometric mean")
            axis.step(factors, [np.sum(seconds <= factor * best) for factor in factors], where="post", label=name)
        axis.set(title=title, xscale="log", xlabel="time over the fastest solver's", ylim=(0, len(runs)))
    axes[0].set_ylabel("problems solved")
    axes[0].legend()
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, metadata={"Creator": None, "Date": None})
