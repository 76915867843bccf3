"""A stopwatch that stands still while it measures the error, and ends the run."""

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from problem import Array

TARGETS = (1e-3, 1e-4)


class Finished(Exception):
    """Raised through a peer's solver to leave it."""


@dataclass(frozen=True)
class Point:
    iterations: int
    seconds: float
    error: float


class Watch:
    def __init__(
        self, minimiser: Array, targets: tuple[float, ...] = TARGETS, seconds: float = math.inf, iterations: int = 10**6
    ) -> None:
        self.minimiser = minimiser
        self.targets = targets
        self.max_seconds = seconds
        self.max_iterations = iterations
        self.reached: dict[float, Point] = {}
        self.last = Point(0, 0.0, math.inf)
        self.start()

    def start(self) -> None:
        """Call this after set-up and compilation."""
        self.resumed = perf_counter()

    def error(self, x: Array) -> float:
        # Not a BLAS call, whose threads would go on spinning in the peer's time.
        return math.sqrt(np.mean(np.square(np.asarray(x).reshape(self.minimiser.shape) - self.minimiser)))

    def record(self, point: Point) -> None:
        self.last = point
        for target in self.targets:
            if point.error <= target and point.iterations < self.reached.get(target, NEVER).iterations:
                self.reached[target] = point

    def __call__(self, x: Array, iterations: int = 1) -> None:
        """Take the image x, which is `iterations` further on than the last."""
        seconds = self.last.seconds + perf_counter() - self.resumed
        self.record(Point(self.last.iterations + iterations, seconds, self.error(x)))
        capped = seconds >= self.max_seconds or self.last.iterations >= self.max_iterations
        if capped or len(self.reached) == len(self.targets) or not math.isfinite(self.last.error):
            raise Finished
        self.start()


NEVER = Point(2**63, math.inf, math.inf)
