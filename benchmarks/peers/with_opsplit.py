"""opsplit, through its `denoise` program, with no method or step given."""

import csv
import json
import statistics
import subprocess
from pathlib import Path
from typing import Any

from problem import ALPHA1, ALPHA2, Array, Problem, read_pfm, write_pfm
from watch import TARGETS, Point

REPEATS = 5
LONG_RUN = 20_000


class Denoise:
    def __init__(self, program: Path, scratch: Path) -> None:
        self.program = program
        self.noisy, self.minimiser, self.trace = (scratch / name for name in ("noisy.pfm", "minimiser.pfm", "trace"))

    def run(self, model: str, iterations: int, *options: object) -> Any:
        command = [self.program, self.noisy, "--model", model, "--alpha1", ALPHA1, "--alpha2", ALPHA2, "--json"]
        command += ["--tolerance", 0, "--max-iterations", iterations, *options]
        return json.loads(subprocess.check_output([str(word) for word in command]))

    def solve(self, model: str, noisy: Array, iterations: int = LONG_RUN) -> Problem:
        """The problem whose minimiser is the end of a long run."""
        write_pfm(self.noisy, noisy)
        self.run(model, iterations, "--quiet", "--output", self.minimiser)
        return Problem(model, noisy, read_pfm(self.minimiser))

    def measure(self, problem: Problem, precision: str) -> tuple[str, dict[float, Point]]:
        """The method that ran, and the median time of untraced runs that stop where a traced one met each target."""
        write_pfm(self.noisy, problem.noisy)
        write_pfm(self.minimiser, problem.minimiser)
        options = ("--quiet", "--precision", precision, "--reference", self.minimiser)
        for limit in (125, 500, 2000):
            report = self.run(problem.model, limit, *options, "--trace", self.trace)
            if report["rmse"] <= min(TARGETS):
                break
        with self.trace.open() as file:
            errors = {int(line["iteration"]): float(line["rmse"]) for line in csv.DictReader(file)}

        reached = {}
        for target in TARGETS:
            count = min((count for count, error in errors.items() if error <= target), default=limit)
            runs = [self.run(problem.model, count, *options) for _ in range(REPEATS)]
            if any(run["rmse"] > target for run in runs):
                raise RuntimeError(f"opsplit is not within {target} on {problem.model} after {count} iterations")
            reached[target] = Point(count, statistics.median(run["seconds"] for run in runs), runs[0]["rmse"])
        return report["method"], reached
