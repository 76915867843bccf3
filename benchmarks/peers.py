#!/usr/bin/env python3
"""Time PyProximal, ODL, SCICO and scikit-image beside opsplit, as docs/peers.md describes.

This file needs only Python. It installs the peers, builds `denoise`, and runs peers/compare.py among the peers.
"""

import argparse
import json
import os
import subprocess
import sys
import venv
from pathlib import Path

MODULES = Path(__file__).resolve().parent / "peers"
ROOT = MODULES.parent.parent
MODELS = ["ic", "mic", "tv"]
PEERS = ["PyProximal", "ODL", "SCICO", "scikit-image"]

# Without this, glibc hands each large temporary back to the kernel, and the peers spend their time in page faults.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**30)}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Time PyProximal, ODL, SCICO and scikit-image beside opsplit.")
    parser.add_argument("folder", type=Path, help="holds noisy.pfm and its minimisers ic.pfm and mic.pfm")
    parser.add_argument("--venv", type=Path, help="an environment that has the peers (default: make build/peers)")
    parser.add_argument("--denoise", type=Path, help="the denoise program (default: build the release preset)")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--cap-scale", type=float, default=1.0, help="multiplies the time allowed to each peer")
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--check", action="store_true", help="only check on a crop that the minimisers agree")
    task.add_argument("--search", action="store_true", help="only repeat the search for the best settings")
    options = parser.parse_args()

    needed = [options.folder / f"{name}.pfm" for name in ["noisy", *options.models] if name != "tv"]
    needed += [options.denoise, options.venv and options.venv / "bin" / "python"]
    for path in needed:
        if path and not path.is_file():
            parser.error(f"{path} is not a file")
    if not options.cap_scale > 0:
        parser.error("--cap-scale must be positive")
    return options


def install_peers() -> Path:
    folder = ROOT / "build" / "peers"
    if not (folder / "bin" / "pip").exists():
        venv.create(folder, with_pip=True)
    install = [folder / "bin" / "pip", "install", "--quiet", "--requirement", MODULES / "requirements.txt"]
    subprocess.run([str(word) for word in install], stdout=sys.stderr, check=True)
    return folder


def build_denoise() -> Path:
    for arguments in (["--preset", "release"], ["--build", "--preset", "release", "--target", "denoise"]):
        subprocess.run(["cmake", *arguments], cwd=ROOT, stdout=sys.stderr, check=True)
    return ROOT / "build" / "release" / "examples" / "denoise"


def main() -> None:
    options = parse_options()
    python = (options.venv or install_peers()) / "bin" / "python"
    options.denoise = (options.denoise or build_denoise()).resolve()
    command = [str(python), str(MODULES / "compare.py"), json.dumps(vars(options), default=str)]
    os.execve(python, command, os.environ | KEEP_MEMORY)


if __name__ == "__main__":
    main()
