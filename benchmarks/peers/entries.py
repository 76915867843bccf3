"""The ways of running a peer, with the best settings found. `--search` goes on from these."""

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


IC: dict[str, float] = {"ratio": 250, "s": 3.7, "t": 1.4, "product": 1.3}
MIC: dict[str, float] = {"ratio": 100, "s": 1, "t": 1.4, "product": 1.3}
RELAXED = {"product": 3.9, "slack": 0.05}

ENTRIES = [
    *(
        Entry(model, peer, Kind.DEFAULT, "PDHG", solver)
        for model in ("ic", "mic")
        for peer, solver in (
            ("PyProximal", with_pyproximal.default),
            ("ODL", with_odl.default),
            ("SCICO", with_scico.default),
        )
    ),
    Entry("ic", "PyProximal", Kind.TUNED, "PDHG", with_pyproximal.pdhg, IC),
    Entry("ic", "ODL", Kind.TUNED, "Douglas-Rachford", with_odl.douglas_rachford, IC | RELAXED),
    Entry("ic", "SCICO", Kind.TUNED, "PDHG", with_scico.pdhg, IC),
    Entry("ic", "SCICO", Kind.TUNED, "ADMM", with_scico.admm, {"rho": 5, "s": 5.6, "t": 2, "inner": 24, "slack": 0.2}),
    Entry(
        "ic",
        "SCICO",
        Kind.EXTENDED,
        "ADMM by cosine transform",
        with_scico.cosine_admm,
        {"rho": 1.8, "t": 14, "slack": 0.05},
    ),
    Entry("mic", "PyProximal", Kind.TUNED, "PDHG", with_pyproximal.pdhg, MIC),
    Entry(
        "mic",
        "PyProximal",
        Kind.TUNED,
        "Adaptive PDHG",
        with_pyproximal.adaptive_pdhg,
        MIC | {"ratio": 36, "balance": 10},
    ),
    Entry("mic", "PyProximal", Kind.TUNED, "ADMM", with_pyproximal.admm, {"rho": 3.5, "s": 0.5, "t": 2, "inner": 3}),
    Entry("mic", "ODL", Kind.TUNED, "PDHG", with_odl.pdhg, MIC),
    Entry("mic", "ODL", Kind.TUNED, "Douglas-Rachford", with_odl.douglas_rachford, MIC | RELAXED),
    Entry("mic", "SCICO", Kind.TUNED, "PDHG", with_scico.pdhg, MIC),
    Entry("tv", "scikit-image", Kind.DEFAULT, "Chambolle", with_skimage.default),
    Entry("tv", "scikit-image", Kind.TUNED, "Chambolle in float", with_skimage.single),
]
