"""Every way of running a peer that was tried, with the settings that `--search` found for it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum

import with_odl
import with_pyproximal
import with_scico
import with_skimage
from lifted import Settings
from problem import Problem
from watch import Finished, Watch


class Kind(Enum):
    DEFAULT = "default"
    TUNED = "tuned"
    EXTENDED = "extended"  # Has a part of the algorithm that the peer lacks, written for this comparison.
    BEATEN = "beaten"  # Slower than the tuned entry, and so not timed.


@dataclass(frozen=True)
class Entry:
    model: str
    peer: str
    kind: Kind
    method: str
    solver: Callable[[Problem, Settings, Watch], None]
    settings: Settings = field(default_factory=dict)

    def run(self, problem: Problem, watch: Watch) -> Watch:
        with suppress(Finished):
            self.solver(problem, self.settings, watch)
        return watch


