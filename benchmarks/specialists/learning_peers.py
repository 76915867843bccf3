"""Lassos, classifiers and trend filters. A peer gets the loosest tolerance with which it reaches the case's accuracy."""

import math
import subprocess
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import celer
import clarabel
import numpy as np
from scipy import sparse
from sklearn import linear_model, svm

Peer = Callable[[float], Any]  # from a tolerance to x
Model = tuple[Callable[[Any], Any], dict[str, Peer]]  # the objective, and the peers


def read_arrays(path: Path) -> dict[str, Any]:
    arrays = {}
    with path.open("rb") as file:
        while header := file.readline().decode().split():
            name, kind, rows, columns = header
            entries = np.fromfile(file, "<" + kind, int(rows) * int(columns)).astype(float)
            arrays[name] = entries.reshape(int(columns), int(rows)).T.squeeze()
    return arrays


def by_clarabel(P: Any, q: Any, G: Any, h: Any, tolerance: float) -> Any:
    """min <x, P x> / 2 + <q, x> with G x <= h."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    cones = [clarabel.NonnegativeConeT(len(h))]
    return np.array(clarabel.DefaultSolver(P.tocsc(), q, G.tocsc(), h, cones, settings).solve().x)


def lasso(data: dict[str, Any], weight: float) -> Model:
    A, b, w = data["A"], data["b"], data["w"]
    penalised = w > 0  # the one other column is an intercept's
    columns = np.asfortranarray(A[:, penalised] / w[penalised])
    settings = {"alpha": weight / len(b), "fit_intercept": not penalised.all()}

    def fitted(model: Any) -> Any:
        model.fit(columns, b)
        x = np.full(len(w), float(model.intercept_))
        x[penalised] = model.coef_ / w[penalised]
        return x

    return lambda x: np.sum((A @ x - b) ** 2) / 2 + weight * w @ abs(x), {
        "celer": lambda tol: fitted(celer.Lasso(tol=tol, **settings)),
        "scikit-learn": lambda tol: fitted(
            linear_model.Lasso(tol=tol, max_iter=10**5, precompute=len(b) > len(w), **settings)
        ),
        "LARS": lambda _: fitted(linear_model.LassoLars(max_iter=10**5, **settings)),
    }


def logistic(data: dict[str, Any], weight: float, l1_ratio: int) -> Model:
    A, y = data["A"], data["y"]

    def peer(solver: str) -> Peer:
        settings = {"C": 1 / weight, "l1_ratio": l1_ratio, "fit_intercept": False, "max_iter": 10**4, "random_state": 0}
        return lambda tol: linear_model.LogisticRegression(solver=solver, tol=tol, **settings).fit(A, y).coef_[0]

    return lambda x: np.logaddexp(0, -y * (A @ x)).sum() + weight * (abs(x).sum() if l1_ratio else x @ x / 2), {
        name: peer(name) for name in (["liblinear"] if l1_ratio else ["liblinear", "newton-cholesky"])
    }


def hinge(data: dict[str, Any], weight: float) -> Model:
    A, y = data["A"], data["y"]
    m, n = A.shape
    P = sparse.diags(np.r_[np.full(n, weight), np.zeros(m)])
    G = -sparse.bmat([[sparse.csr_matrix(y[:, None] * A), sparse.eye(m)], [None, sparse.eye(m)]])
    settings = {"C": 1 / weight, "loss": "hinge", "fit_intercept": False, "max_iter": 10**5, "random_state": 0}
    return lambda x: np.maximum(1 - y * (A @ x), 0).sum() + weight * x @ x / 2, {
        "liblinear": lambda tol: svm.LinearSVC(tol=tol, **settings).fit(A, y).coef_[0],
        "Clarabel": lambda tol: by_clarabel(P, np.r_[np.zeros(n), np.ones(m)], G, np.r_[-np.ones(m), np.zeros(m)], tol)[
            :n
        ],
    }


def trend(data: dict[str, Any], weight: float) -> Model:
    y = data["y"]
    n, m = len(y), len(y) - 2
    D = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(m, n))
    P = sparse.diags(np.r_[np.ones(n), np.zeros(m)])
    G = sparse.bmat([[D, -sparse.eye(m)], [-D, -sparse.eye(m)]])
    box = sparse.vstack([sparse.eye(m), -sparse.eye(m)])
    return lambda x: np.sum((x - y) ** 2) / 2 + weight * abs(D @ x).sum(), {
        "Clarabel": lambda tol: by_clarabel(P, np.r_[-y, np.full(m, weight)], G, np.zeros(2 * m), tol)[:n],
        "Clarabel, dual": lambda tol: (
            y - D.T @ by_clarabel(sparse.triu(D @ D.T), -D @ y, box, np.full(2 * m, weight), tol)
        ),
    }


MODELS: dict[str, Callable[[dict[str, Any], float], Model]] = {
    "lasso": lasso,
    "logistic_l1": lambda data, weight: logistic(data, weight, 1),
    "logistic_l2": lambda data, weight: logistic(data, weight, 0),
    "svm": hinge,
    "trend": trend,
}


def seconds_to(goal: float, objective: Callable[[Any], Any], peer: Peer) -> float:
    """The least of three runs. Infinite if no tolerance reaches the goal before a run takes two seconds."""

    def timed(tolerance: float) -> tuple[float, Any]:
        start = time.perf_counter()
        x = peer(tolerance)
        return time.perf_counter() - start, x

    for digits in range(1, 14):
        seconds, x = timed(10.0**-digits)
        if objective(x) <= goal:
            return min(seconds, *(timed(10.0**-digits)[0] for _ in range(2)))
        if seconds > 2:
            break
    return math.inf


def compare(folder: Path, binary: Path) -> None:
    warnings.simplefilter("ignore")  # the peers' notes that a loose tolerance has not converged
    ratios = []
    for line in (folder / "problems/applications/cases.txt").read_text().splitlines()[1:]:
        name, model, file, weight, optimum, accuracy = line.split()
        if model not in MODELS:
            continue
        objective, peers = MODELS[model](read_arrays(folder / "problems/applications" / file), float(weight))
        goal = float(optimum) * (1 + float(accuracy))
        fastest, peer = min((seconds_to(goal, objective, solve), label) for label, solve in peers.items())
        _, status, seconds, _, error, *_ = subprocess.check_output([str(binary), str(folder), name]).decode().split()
        ratios.append(float(seconds) / fastest)
        print(
            f"| {name} | {status}, {float(error):.0e} | {float(seconds):.3f} | {peer} {fastest:.3f} | {ratios[-1]:.1f} |"
        )
    finite = [ratio for ratio in ratios if ratio > 0]
    print(
        f"geometric mean {np.exp(np.mean(np.log(finite))):.2f}, worst {max(finite):.1f}, of {len(finite)} that a peer solved"
    )
