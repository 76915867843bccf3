"""scikit-image. It has no callback, so whole calls are timed, and the iteration count is found by bisection."""

from time import perf_counter

from lifted import Settings
from problem import ALPHA1, Array, Problem
from skimage.restoration import denoise_tv_chambolle
from watch import Point, Watch


def run(noisy: Array, watch: Watch) -> None:
    errors: dict[int, float] = {}

    def call(iterations: int) -> None:
        begun = perf_counter()
        x = denoise_tv_chambolle(noisy, ALPHA1, eps=0, max_num_iter=iterations, channel_axis=0)
        watch.record(Point(iterations, perf_counter() - begun, watch.error(x)))
        errors[iterations] = watch.last.error

    call(1)
    while len(watch.reached) < len(watch.targets):
        if watch.last.seconds >= watch.max_seconds or watch.last.iterations >= watch.max_iterations:
            return
        call(2 * watch.last.iterations)
    for target in watch.targets:
        for _ in range(4):
            too_few = max((count for count, error in errors.items() if error > target), default=0)
            call((too_few + watch.reached[target].iterations + 1) // 2)


def default(problem: Problem, settings: Settings, watch: Watch) -> None:
    run(problem.noisy, watch)


def single(problem: Problem, settings: Settings, watch: Watch) -> None:
    run(problem.noisy.astype("float32"), watch)
