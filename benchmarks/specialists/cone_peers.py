"""Cone programs: opsplit, Clarabel and SCS, each for two seconds, judged by the objective of its x."""

import gzip
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import scs
from scipy import sparse

TOLERANCE = 1e-6
SECONDS = 2.0
KINDS = ["zero", "nonnegative", "second_order", "semidefinite", "exponential", "power"]  # in the order of SCS


class Program:
    """min <c, x> + c0, with A x - r in a product of cones."""

    def __init__(self, text: str) -> None:
        words = text.split()
        n, m, count = int(words[0]), int(words[1]), int(words[4])
        self.c0, self.optimum = float(words[2]), float(words[3])
        groups = [words[5 + 4 * k : 9 + 4 * k] for k in range(count)]
        self.cones = [(kind, int(size), float(alpha)) for kind, size, times, alpha in groups for _ in range(int(times))]
        numbers = np.array(words[5 + 4 * count :], dtype=float)
        self.c, self.r = numbers[:n], numbers[n : n + m]
        row, column, value = numbers[n + m + 1 :].reshape(-1, 3).T
        self.A = sparse.csr_matrix((value, (row.astype(int), column.astype(int))), shape=(m, n))

    def standard(self, by_rows: bool) -> tuple[Any, Any, list[tuple[str, int, float]]]:
        """G, h and the sorted cones of h - G x. A symmetric matrix is its lower triangle, by rows or by columns."""
        starts = np.cumsum([0] + [size for _, size, _ in self.cones])
        picks: list[tuple[int, float]] = []
        cones = []
        for k in sorted(range(len(self.cones)), key=lambda k: KINDS.index(self.cones[k][0])):
            kind, size, alpha = self.cones[k]
            if kind == "semidefinite":
                size = round(size**0.5)
                places = zip(*(np.tril_indices(size) if by_rows else np.triu_indices(size)), strict=True)
                picks += [(starts[k] + i * size + j, 1 if i == j else 2**0.5) for i, j in places]
            else:
                picks += [(starts[k] + i, 1) for i in range(size)]
            cones.append((kind, size, alpha))
        rows, factors = map(np.array, zip(*picks, strict=True))
        return sparse.csc_matrix(sparse.diags(-1.0 * factors) @ self.A[rows]), -factors * self.r[rows], cones

    def is_solved_by(self, x: Any) -> bool:
        scale = 1 + max(abs(self.optimum), abs(self.optimum - self.c0))
        return bool(abs(self.c @ x + self.c0 - self.optimum) <= 1e-4 * scale)


def by_clarabel(p: Program) -> Callable[[], Any]:
    G, h, cones = p.standard(True)
    makers: dict[str, Callable[[int, float], Any]] = {
        "zero": lambda size, _: clarabel.ZeroConeT(size),
        "nonnegative": lambda size, _: clarabel.NonnegativeConeT(size),
        "second_order": lambda size, _: clarabel.SecondOrderConeT(size),
        "semidefinite": lambda size, _: clarabel.PSDTriangleConeT(size),
        "exponential": lambda *_: clarabel.ExponentialConeT(),
        "power": lambda _, alpha: clarabel.PowerConeT(alpha),
    }
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, SECONDS
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
    data = (sparse.csc_matrix((len(p.c),) * 2), p.c, G, h, [makers[k](n, a) for k, n, a in cones], settings)

    def run() -> Any:
        result = clarabel.DefaultSolver(*data).solve()
        return np.array(result.x) if str(result.status) == "Solved" else None

    return run


def by_scs(p: Program) -> Callable[[], Any]:
    G, h, cones = p.standard(False)
    sizes = {wanted: [size for kind, size, _ in cones if kind == wanted] for wanted in KINDS}
    counts = {"z": sum(sizes["zero"]), "l": sum(sizes["nonnegative"]), "ep": len(sizes["exponential"])}
    lists = {
        "q": sizes["second_order"],
        "s": sizes["semidefinite"],
        "p": [a for kind, _, a in cones if kind == "power"],
    }
    limits = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iters": 10**8, "time_limit_secs": SECONDS}

    def run() -> Any:
        result = scs.solve({"A": G, "b": h, "c": p.c}, {**counts, **lists}, verbose=False, **limits)
        return result["x"] if result["info"]["status_val"] == 1 else None

    return run


def run_all(path: Path, binary: Path) -> dict[str, float]:
    """Each solver's seconds, which are infinite if it fails. A quick one gets the least of three turns."""
    text = gzip.decompress(path.read_bytes()).decode()
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as file:
        file.write(text)
        file.flush()
        words = subprocess.check_output([str(binary), file.name]).decode().split()
    seconds = {"opsplit": float(words[2]) if words[1] == "converged" and float(words[4]) <= 1e-4 else np.inf}
    program = Program(text)
    for name, run in {"Clarabel": by_clarabel(program), "SCS": by_scs(program)}.items():
        turns: list[float] = []
        while len(turns) < 3 and sum(turns) < 0.5:
            start = time.perf_counter()
            x = run()
            turns.append(time.perf_counter() - start)
        seconds[name] = min(turns) if x is not None and program.is_solved_by(x) else np.inf
    return seconds


def compare(folder: Path, binary: Path) -> None:
    runs = []
    for path in sorted((folder / "problems/cones").rglob("*.gz")):
        runs.append(run_all(path, binary))
        print(path.name, *(f"{name} {seconds:.4f}" for name, seconds in runs[-1].items()))
    for name in runs[0]:
        seconds = np.array([run[name] for run in runs])
        mean = np.exp(np.log(np.minimum(seconds, SECONDS) + 1e-3).mean())
        print(f"{name}: {np.isfinite(seconds).sum()} of {len(runs)} solved, {mean:.4f} s in the geometric mean")
