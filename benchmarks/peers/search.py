"""A pattern search for the settings with which an entry needs the least work to come within the last target."""

import math
from dataclasses import replace

from entries import Entry
from lifted import Settings
from problem import Problem
from watch import TARGETS, Watch

MAX_ITERATIONS = 20_000
FACTORS = (2.0, 1.4)
LEAST_GAIN = 0.02
RANGES = {"inner": (1, 64), "slack": (0.05, 1.0)}
FIXED = {"product"}  # Set at the edge of the method's condition for convergence.


def iteration_cost(settings: Settings) -> float:
    """In applications of N and N*. An inner solver takes about two more than it has iterations."""
    return round(settings["inner"]) + 2 if "inner" in settings else 1


def work(entry: Entry, problem: Problem, limit: float) -> float:
    """Infinite if it is above the limit."""
    cost = iteration_cost(entry.settings)
    watch = entry.run(problem, Watch(problem.minimiser, iterations=math.ceil(limit / cost)))
    return watch.reached[TARGETS[-1]].iterations * cost if TARGETS[-1] in watch.reached else math.inf


def moved(entry: Entry, name: str, factor: float) -> Entry:
    low, high = RANGES.get(name, (0, math.inf))
    value = min(max(entry.settings[name] * factor, low), high)
    return replace(entry, settings={**entry.settings, name: round(value) if name == "inner" else float(f"{value:.2g}")})


def search(entry: Entry, problem: Problem) -> tuple[Entry, float]:
    """The best entry found from this one, and its iterations."""
    least = work(entry, problem, MAX_ITERATIONS)
    tried = [entry.settings]
    for factor in FACTORS:
        moves = [(name, by) for name in entry.settings if name not in FIXED for by in (factor, 1 / factor)]
        before = None
        while before != entry:
            before = entry
            for move in moves:
                while (trial := moved(entry, *move)).settings not in tried:
                    tried.append(trial.settings)
                    needed = work(trial, problem, min(least, MAX_ITERATIONS))
                    if needed < (1 - LEAST_GAIN) * least:
                        entry, least = trial, needed
    return entry, least / iteration_cost(entry.settings)
