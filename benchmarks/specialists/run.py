"""Times opsplit beside the solvers that specialise in each kind of problem, on one thread.

    python3 benchmarks/specialists/run.py FOLDER BINARIES [programs|cones|models|learning|inverse|imaging|kernels]...

FOLDER holds problems/programs, cones, models and applications. BINARIES holds the benchmarks of those names.
The peers are installed into build/specialists, unless they can be imported already.
"""

import ctypes
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SETS = ("programs", "cones", "models", "learning", "inverse", "imaging", "kernels")
MMAP_THRESHOLD, TRIM_THRESHOLD = -3, -1


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(SETS):
        sys.exit(__doc__)
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[variable] = "1"
    if any(importlib.util.find_spec(name) is None for name in ("astra", "celer", "cvxpy", "ortools", "ot", "piqp")):
        tools = ROOT / "build" / "specialists"
        subprocess.run([sys.executable, "-m", "venv", tools], check=True)
        subprocess.run([tools / "bin" / "pip", "install", "--quiet", "-r", HERE / "requirements.txt"], check=True)
        sys.exit(subprocess.run([tools / "bin" / "python", *sys.argv], check=False).returncode)

    # Or glibc hands each large temporary back to the kernel, and NumPy spends its time in page faults.
    for option, size in ((MMAP_THRESHOLD, 2**25), (TRIM_THRESHOLD, 2**30)):
        ctypes.CDLL(None).mallopt(option, size)

    import cone_peers
    import imaging_peers
    import inverse_peers
    import kernel_peers
    import learning_peers
    import model_peers
    import program_peers

    folder, binaries = Path(sys.argv[1]), Path(sys.argv[2])
    sets = sys.argv[3:] or SETS
    if "programs" in sets:
        program_peers.compare(folder, binaries / "programs", ROOT / "docs" / "images" / "programs.svg")
    if "cones" in sets:
        cone_peers.compare(folder, binaries / "cones")
    if "models" in sets:
        model_peers.compare(folder, binaries)
    if "learning" in sets:
        learning_peers.compare(folder, binaries / "applications")
    if "inverse" in sets:
        inverse_peers.compare(folder, binaries / "applications")
    if "imaging" in sets:
        imaging_peers.compare(binaries / "inverse")
    if "kernels" in sets:
        kernel_peers.compare(binaries / "kernels")


if __name__ == "__main__":
    main()
