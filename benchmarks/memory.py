#!/usr/bin/env python3
"""Print the peak resident memory of `denoise` in bytes per sample, for each model and method, in double precision."""

import argparse
import array
import os
import random
import subprocess
import tempfile
from pathlib import Path

MODELS = ["tv", "ic", "mic", "tgv"]
METHODS = ["fb", "fbf", "pdhg", "admm", "vs", "ds"]
HEIGHT, NARROW, WIDE = 256, 1024, 10240


def write_noise(path: Path, width: int) -> None:
    samples = array.array("f", (random.random() for _ in range(width * HEIGHT)))
    path.write_bytes(f"Pf\n{width} {HEIGHT}\n-1.0\n".encode() + samples.tobytes())


def peak_bytes(denoise: Path, image: Path, model: str, options: list[str]) -> int:
    command = [str(denoise), str(image), "--model", model, "--alpha1", "0.06", "--quiet", *options]
    process = subprocess.Popen([*command, "--tolerance", "0", "--max-iterations", "2"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return 1024 * usage.ru_maxrss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("denoise", type=Path, help="the denoise program")
    denoise = parser.parse_args().denoise.resolve()
    columns = {method: ["--method", method] for method in METHODS}
    print("| |", " | ".join(METHODS), "| fb, traced | admm, traced |")
    print("|---" * (len(METHODS) + 3) + "|")
    with tempfile.TemporaryDirectory() as folder:
        narrow, wide = Path(folder) / "narrow.pfm", Path(folder) / "wide.pfm"
        trace = ["--trace", str(Path(folder) / "trace.csv")]
        runs = [*columns.values(), columns["fb"] + trace, columns["admm"] + trace]
        write_noise(narrow, NARROW)
        write_noise(wide, WIDE)
        for model in MODELS:
            # The difference between two sizes leaves out what the program needs for any image.
            growth = [peak_bytes(denoise, wide, model, run) - peak_bytes(denoise, narrow, model, run) for run in runs]
            print(f"| {model} |", " | ".join(f"{each / (HEIGHT * (WIDE - NARROW)):.0f}" for each in growth), "|")


if __name__ == "__main__":
    main()
