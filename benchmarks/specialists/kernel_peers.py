"""Each operator of benchmarks/kernels.cpp with its adjoint beside other libraries, in double and on one thread.

ASTRA computes in single precision.
"""

import subprocess
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import astra
import finufft
import numpy as np
import pyfftw
import pywt
from scipy import fft


def poisson_iteration() -> Callable[[], None]:
    """One of PDHG on a Poisson deconvolution with TV, of 128x128x32."""
    shape, step, weight = (32, 128, 128), 0.25, 0.06
    counts = np.ceil(np.abs(20 * np.random.default_rng(1).normal(size=shape)))
    gains = fft.rfftn(np.full((9, 15, 15), 1 / (9 * 15 * 15)), shape)
    x, v, p = counts.copy(), np.zeros(shape), np.zeros((3, *shape))

    def iterate() -> None:
        slope = fft.irfftn(gains.conj() * fft.rfftn(v)) + sum(np.roll(p[a], 1, a) - p[a] for a in range(3))
        trial = np.maximum(x - step * slope, 0)
        ahead = 2 * trial - x
        u = v + step * fft.irfftn(gains * fft.rfftn(ahead))
        v[:] = (1 + u - np.sqrt((u - 1) ** 2 + 4 * step * counts)) / 2
        for a in range(3):
            p[a] += step * (np.roll(ahead, -1, a) - ahead)
        p[:] *= weight / np.maximum(np.sqrt((p * p).sum(0)), weight)
        x[:] = trial

    return iterate


def peers() -> dict[str, dict[str, Callable[[], Any]]]:
    random = np.random.default_rng(1)
    x = random.normal(size=(512, 512))
    z = x.astype(complex)
    gains = fft.rfft2(random.normal(size=(25, 25)), x.shape)
    ahead, back = (
        build(z.copy(), planner_effort="FFTW_PATIENT", threads=1)
        for build in (pyfftw.builders.fft2, pyfftw.builders.ifft2)
    )
    plan = finufft.Plan(2, x.shape, eps=1e-4, nthreads=1)
    plan.setpts(*random.uniform(-np.pi, np.pi, (2, 65536)))
    scan = astra.create_proj_geom("parallel", 1, 726, np.linspace(0, 3, 60))
    projector = astra.OpTomo(astra.create_projector("linear", scan, astra.create_vol_geom(512, 512)))
    wavelet = {"wavelet": "db4", "mode": "periodization"}
    return {
        "fourier": {
            "SciPy": lambda: fft.ifft2(fft.fft2(z), overwrite_x=True),
            "FFTW": lambda: (ahead.execute(), back.execute()),
        },
        "cosine": {"SciPy": lambda: fft.idctn(fft.dctn(x, norm="ortho"), norm="ortho", overwrite_x=True)},
        "convolution": {"SciPy": lambda: [fft.irfft2(gains * fft.rfft2(x)) for _ in range(2)]},
        "wavelets": {"PyWavelets": lambda: pywt.waverec2(pywt.wavedec2(x, level=4, **wavelet), **wavelet)},
        "nonuniform": {"FINUFFT": lambda: plan.execute_adjoint(plan.execute(z))},
        "projector": {"ASTRA": lambda: projector.BP(projector.FP(x))},
        "poisson": {"NumPy": poisson_iteration()},
    }


def compare(binary: Path) -> None:
    others = peers()
    for line in subprocess.check_output([binary]).decode().splitlines():
        if not line.startswith("operator"):
            print(line)
            continue
        _, name, ours = line.split()
        times = {peer: 1e3 * min(timeit.repeat(run, number=1, repeat=12)) for peer, run in others[name].items()}
        print(
            f"| {name} | {ours} |", ", ".join(f"{peer} {ms:.2f}: {float(ours) / ms:.2f}" for peer, ms in times.items())
        )
