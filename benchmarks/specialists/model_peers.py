"""The generated cases of problems/models. Its make.py draws each and times the peers, and opsplit follows at once."""

import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

SEED = 4
CLARABEL, HIGHS, ONLY = r"CLARABEL \w+ s (\S+)", r"HiGHS \w+ Optimal s (\S+)", r" s (\S+)"

# For each benchmark its cases, as NAME or NAME:FORM, with what finds the seconds of the peers at a like accuracy.
SETS = {
    "cones": dict.fromkeys(("landing", "landing_short", "socp_units", "lmi", "portfolio", "friction", "gp"), CLARABEL),
    "equilibria": {
        "game": HIGHS,
        **dict.fromkeys(("cournot", "cournot:forward", "obstacle", "obstacle_wind", "american"), ONLY),
        "traffic": CLARABEL,
    },
    "learning": {
        "text_models:l1": r"l1 tol 1e-06 s (\S+)",
        "text_models:svm": r"svm tol 1e-07 s (\S+)",
        **dict.fromkeys(("path", "latent", "completion", "glasso", "maxcut"), ONLY),
        **dict.fromkeys(("transport", "flow"), HIGHS),
    },
}


def output(folder: str, *command: object) -> str:
    return subprocess.check_output([str(word) for word in command], cwd=folder, text=True)


def compare(shared: Path, binaries: Path) -> None:
    models, binaries = shared.resolve() / "problems" / "models", binaries.resolve()
    with tempfile.TemporaryDirectory() as folder:

        def both(program: str, case: str) -> tuple[str, str]:
            name, colon, form = case.partition(":")
            theirs = output(folder, sys.executable, models / "make.py", SEED, name)
            return theirs, output(folder, binaries / program, f"data/{name}.bin{colon}{form}").strip()

        for program, cases in SETS.items():
            ratios = []
            for case, pattern in cases.items():
                theirs, ours = both(program, case)
                peer = min(map(float, re.findall(pattern, theirs)))
                ratios.append(float(ours.split()[2]) / peer)
                print(f"{ratios[-1]:5.2f} times {peer:.4f} s | {ours}", flush=True)
            print(
                f"{program}: {statistics.geometric_mean(ratios):.2f} in the geometric mean, {max(ratios):.2f} at worst"
            )
        for case in ("mpc_masses", "mpc_aircraft"):
            theirs, ours = both("predictive_control", case)
            print(theirs.splitlines()[0], ours, sep="\n")
        print(output(folder, binaries / "equilibria", models / "traffic_SiouxFalls.bin"), end="")
