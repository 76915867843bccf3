"""A denoising problem, and the PFM files that hold its images. An image is an array (channel, row, column)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any

ALPHA1, ALPHA2 = 0.06, 0.2


@dataclass(frozen=True)
class Problem:
    model: str
    noisy: Array
    minimiser: Array


def read_pfm(path: Path) -> Array:
    with path.open("rb") as file:
        channels = {b"PF": 3, b"Pf": 1}[file.readline().strip()]
        columns, rows = map(int, file.readline().split())
        samples = np.dtype("<f4" if float(file.readline()) < 0 else ">f4")
        pixels = np.frombuffer(file.read(), samples).reshape(rows, columns, channels)
    return np.ascontiguousarray(pixels[::-1].transpose(2, 0, 1), np.float64)


def write_pfm(path: Path, image: Array) -> None:
    channels, rows, columns = image.shape
    header = f"{'PF' if channels == 3 else 'Pf'}\n{columns} {rows}\n-1\n"
    path.write_bytes(header.encode() + image.transpose(1, 2, 0)[::-1].astype("<f4").tobytes())


def crop(image: Array, side: int) -> Array:
    """A square from the middle channel, a quarter of the way down and across."""
    channel, row, column = len(image) // 2, image.shape[1] // 4, image.shape[2] // 4
    return image[channel : channel + 1, row : row + side, column : column + side].copy()
