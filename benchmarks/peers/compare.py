"""The three tasks of peers.py, which passes its options as one JSON argument. Each prints a Markdown table."""

import json
import os
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from entries import ENTRIES, Entry, Kind
from problem import Problem, crop, read_pfm
from search import search
from watch import TARGETS, Point, Watch
from with_opsplit import Denoise

# Seconds of solving allowed to a peer at its defaults, and otherwise.
CAPS = {"ic": (60, 15), "mic": (35, 10), "tv": (10, 10)}
GOALS = {Kind.DEFAULT: 100, Kind.TUNED: 10, Kind.EXTENDED: 10}
PRECISIONS = ("double", "float")
TV_ITERATIONS = 5000
SEARCH_SIDE, CHECK_SIDE = 64, 12
CHECK_ERROR, CHECK_ITERATIONS = 1e-5, 100_000


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def label(entry: Entry) -> list[str]:
    return [entry.model.upper(), f"{entry.peer}, {entry.kind.value}", entry.method]


def time_cell(point: Point) -> str:
    return f"{point.seconds:.3g} s ({point.iterations:,})"


def watch_cell(watch: Watch, target: float) -> str:
    if target in watch.reached:
        return time_cell(watch.reached[target])
    return f"over the cap: {watch.last.error:.1e} after {time_cell(watch.last)}"


def ratio_cell(runs: list[tuple[Entry, Watch]], target: float, ours: list[dict[float, Point]]) -> str:
    """The fastest of the runs against opsplit. One that met its cap counts with that time, as a lower bound."""
    entry, watch = min(runs, key=lambda run: run[1].reached.get(target, run[1].last).seconds)
    seconds = watch.reached.get(target, watch.last).seconds
    ratios = " / ".join(f"{seconds / points[target].seconds:.1f}" for points in ours)
    return f"{ratios} ({entry.peer})" if target in watch.reached else f"over {ratios}"


def compare(problems: list[Problem], entries: list[Entry], denoise: Denoise, cap_scale: float) -> None:
    columns = [f"To {target:.0e}" for target in TARGETS]
    print_header("Model", "Solver", "Method", *(f"{column} (iterations)" for column in columns))
    ratios = []
    for problem in problems:
        ours = []
        for precision in PRECISIONS:
            method, points = denoise.measure(problem, precision)
            print_row(problem.model.upper(), f"opsplit, {precision}", method, *map(time_cell, points.values()))
            ours.append(points)
        for kind, goal in GOALS.items():
            cap = cap_scale * CAPS[problem.model][kind is not Kind.DEFAULT]
            runs = []
            for entry in entries:
                if (entry.model, entry.kind) == (problem.model, kind):
                    watch = entry.run(problem, Watch(problem.minimiser, seconds=cap))
                    print_row(*label(entry), *(watch_cell(watch, target) for target in TARGETS))
                    runs.append((entry, watch))
            if runs:
                cells = [ratio_cell(runs, target, ours) for target in TARGETS]
                ratios.append([problem.model.upper(), kind.value, *cells, str(goal)])

    print(f"\nThe fastest peer's time over that of opsplit in {' / '.join(PRECISIONS)}:")
    print_header("Model", "Peers", *columns, "Goal")
    for row in ratios:
        print_row(*row)


def check(problems: dict[str, Problem], entries: list[Entry]) -> bool:
    print_header("Model", "Solver", "Method", "Iterations", "RMS distance to opsplit")
    agreed = True
    for entry in entries:
        problem = problems[entry.model]
        watch = entry.run(problem, Watch(problem.minimiser, (CHECK_ERROR,), iterations=CHECK_ITERATIONS))
        end = watch.reached.get(CHECK_ERROR, watch.last)
        print_row(*label(entry), f"{end.iterations:,}", f"{end.error:.1e}" + ("" if watch.reached else ", too far"))
        agreed &= bool(watch.reached)
    return agreed


def retune(problems: dict[str, Problem], entries: list[Entry]) -> None:
    print_header("Model", "Solver", "Method", "Settings", "Iterations")
    for entry in entries:
        if entry.settings:
            best, iterations = search(entry, problems[entry.model])
            print_row(*label(entry), best.settings, f"{iterations:,.0f}")


def main(scratch: Path) -> int:
    options = json.loads(sys.argv[1])
    folder, models = Path(options["folder"]), options["models"]
    noisy, denoise = read_pfm(folder / "noisy.pfm"), Denoise(Path(options["denoise"]), scratch)
    entries = [entry for entry in ENTRIES if entry.model in models and entry.peer in options["peers"]]
    versions = ", ".join(f"{name} {version(name)}" for name in [*options["peers"], "NumPy", "JAX"])
    print(f"{versions}; {len(os.sched_getaffinity(0))} cores.")

    if options["check"] or options["search"]:
        part = crop(noisy, CHECK_SIDE if options["check"] else SEARCH_SIDE)
        crops = {model: denoise.solve(model, part) for model in models}
        if options["check"]:
            return 0 if check(crops, entries) else 1
        retune(crops, entries)
        return 0

    problems = [
        denoise.solve(model, noisy, TV_ITERATIONS)
        if model == "tv"
        else Problem(model, noisy, read_pfm(folder / f"{model}.pfm"))
        for model in models
    ]
    compare(problems, entries, denoise, options["cap_scale"])
    return 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(temporary)))
