"""The cold search of sdr.ts in NumPy and SciPy: single precision, batched transforms, one thread.

Reads FOLDER/samples.cf32 and FOLDER/codes.cf32, and prints the least CPU time and each code's best cell as JSON.
"""
import json
import sys
import time

import numpy as np
from scipy import fft

folder, size, bins, runs = sys.argv[1], *map(int, sys.argv[2:])
blocks = np.fromfile(f"{folder}/samples.cf32", np.complex64).reshape(-1, size)
codes = np.conj(fft.fft(np.fromfile(f"{folder}/codes.cf32", np.complex64).reshape(-1, size)))
cycles_per_period = (np.arange(bins) - (bins - 1) / 2) / 2
carriers = np.exp(-2j * np.pi * np.outer(cycles_per_period, np.arange(size) / size)).astype(np.complex64)


def search():
    best = [(0.0, 0, 0)] * len(codes)
    # One Doppler bin of one code at a time stays in the cache, which is faster than larger batches.
    for doppler_bin, carrier in enumerate(carriers):
        spectra = fft.fft(blocks * carrier, overwrite_x=True)
        for index, code in enumerate(codes):
            parts = fft.ifft(spectra * code, overwrite_x=True, norm="forward").view(np.float32)
            squares = np.einsum("ij,ij->j", parts, parts)
            power = squares[0::2] + squares[1::2]
            delay = int(power.argmax())
            best[index] = max(best[index], (float(power[delay] / power.mean()), delay, doppler_bin))
    return best


times_s = []
for _ in range(runs):
    start_s = time.process_time()
    cells = search()
    times_s.append(time.process_time() - start_s)
print(json.dumps({"cpuS": min(times_s), "cells": [{"delay": delay, "bin": at} for _, delay, at in cells]}))
