"""A plain spectrogram of cs8 samples, with the bins and overlap that the search uses. It finds nothing."""

import sys

import numpy as np
from scipy import signal

SIZE, BLOCK = 2**15, 2**21

with open(sys.argv[1], "rb") as file:
    while len(parts := np.fromfile(file, np.int8, 2 * BLOCK)) >= 2 * SIZE:
        samples = parts.astype(np.float32).view(np.complex64)
        signal.spectrogram(samples, window="hann", nperseg=SIZE, noverlap=SIZE // 2, detrend=False, return_onesided=False)
