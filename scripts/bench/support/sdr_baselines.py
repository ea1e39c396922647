"""The SDR's detectors in NumPy and SciPy: single precision, vectorised, one thread.

    sdr_baselines.py NAME FOLDER RUNS

reads FOLDER/samples.cf32, FOLDER/known.cf32 and FOLDER/settings.json, and prints the least CPU time and the answer.
"""
import json
import sys
import time

import numpy as np
from scipy import fft, ndimage, signal


def turn(cycles):
    return np.exp(-2j * np.pi * cycles).astype(np.complex64)


def power(values):
    parts = np.square(values.view(np.float32))
    return parts[..., 0::2] + parts[..., 1::2]


def spectrogram(x, bins):
    frames = np.lib.stride_tricks.sliding_window_view(x, bins)[:: bins // 2]
    return fft.fftshift(power(fft.fft(frames * signal.get_window("hann", bins).astype(np.float32))), axes=1)


def extract(spectrum, rate, count, middle_hz, reach_hz):
    """A band's samples, their rate and the frequency at their zero."""
    bin_hz = rate / len(spectrum)
    reach, middle = int(reach_hz / bin_hz), round(middle_hz / bin_hz)
    part = np.zeros(2 ** int(np.ceil(np.log2(4 * reach))), np.complex64)
    part[np.arange(-reach, reach)] = spectrum[(middle + np.arange(-reach, reach)) % len(spectrum)]
    return fft.ifft(part)[: count * len(part) // len(spectrum)], len(part) * bin_hz, middle * bin_hz


def find_line(x, rate, max_rate, tries=3):
    """Power summed along each drift, then a coherent search and a fit to the phase of the best few."""
    bins = 2 ** int(np.log2(1.5 * rate / np.sqrt(max_rate)))
    gram, duration, bin_hz = spectrogram(x, bins), len(x) / rate, rate / bins
    most = round(max_rate * duration / 2 / bin_hz)
    padded, totals = np.pad(gram, ((0, 0), (most, most))), np.zeros((2 * most + 1, bins), np.float32)
    for row, place in zip(padded, np.linspace(-1, 1, len(gram))):
        shifts = most + np.rint(place * np.arange(-most, most + 1)).astype(int)
        totals += np.lib.stride_tricks.sliding_window_view(row, bins)[shifts]
    highest, drifts = totals.max(0), totals.argmax(0) - most
    spectrum, best = fft.fft(x, 2 ** int(np.ceil(np.log2(len(x))))), (0, 0)
    for _ in range(tries):
        top = int(highest.argmax())
        highest[max(0, top - 2 * most - 2) : top + 2 * most + 3] = 0
        step, rough_hz = 2 * bin_hz / duration, (top - bins / 2) * bin_hz
        y, narrow_rate, zero_hz = extract(spectrum, rate, len(x), rough_hz, 64 / duration + abs(drifts[top]) * bin_hz)
        t = np.arange(len(y)) / narrow_rate - duration / 2
        rates = drifts[top] * step + np.arange(-1.5 * step, 1.5 * step, 2 / duration**2)
        surface = power(fft.fft(y * turn(np.outer(rates, t * t / 2)), 2 * len(y)))
        row, column = np.unravel_index(surface.argmax(), surface.shape)
        snr, hz = surface[row, column] / np.median(surface[row]), fft.fftfreq(2 * len(y), 1 / narrow_rate)[column]
        if snr > max(best[0], 45):
            left = (y * turn(hz * t + rates[row] * t * t / 2))[: len(y) // 32 * 32].reshape(32, -1).sum(1)
            times = t[: len(y) // 32 * 32].reshape(32, -1).mean(1)
            best = snr, zero_hz + hz + np.polyfit(times, np.angle(left / left.sum()) / (2 * np.pi), 2)[1]
    return best


def carrier(x, _, rate, max_rate):
    part = len(x) // 4
    for start in range(0, len(x) - part + 1, part // 2):
        find_line(x[start : start + part], rate, max_rate)
    return find_line(x, rate, max_rate)[1]


def strongest_emission(x, rate):
    """The spectrum without tones, and the middle and width of the box that stands out most from its sides."""
    spectrum = fft.fft(x, 2 ** int(np.ceil(np.log2(len(x)))))
    powers = power(spectrum).reshape(-1, 128)
    floors = ndimage.maximum_filter1d(np.median(powers, axis=1), 3)[:, None] / np.log(2)
    spectrum[(powers > 12 * floors).ravel()] = 0
    gram = spectrogram(fft.ifft(spectrum)[: len(x)], 512)
    table = np.pad(gram.cumsum(0, dtype=float).cumsum(1), ((1, 0), (1, 0)))
    length, best = len(gram), (0, 0, 0)
    while length >= 2:
        starts = np.arange(0, len(gram) - length + 1, (length + 1) // 2)
        sums, width = table[starts + length] - table[starts], 3
        while width < 256:
            flank = max(2, width // 2)
            low = np.arange(flank, 512 - width - flank, -(-width // 6))
            sides = np.maximum(sums[:, low] - sums[:, low - flank], sums[:, low + width + flank] - sums[:, low + width])
            ratio = ((sums[:, low + width] - sums[:, low]) * flank / width / sides).max(0)
            top = ratio.argmax()
            score = width * length / 2 * np.log((1 + ratio[top]) ** 2 / (4 * ratio[top]))
            best = max(best, (score, (low[top] + width / 2 - 256) * rate / 512, width * rate / 512))
            width = int(np.ceil(width * 1.3))
        length //= 4
    return spectrum, best[1], best[2]


def bpsk(x, _, rate, max_rate):
    spectrum, middle_hz, width_hz = strongest_emission(x, rate)
    y, narrow_rate, zero_hz = extract(spectrum, rate, len(x), middle_hz, 0.6 * width_hz)
    return zero_hz + find_line(y * y, narrow_rate, 2 * max_rate)[1] / 2


def qpsk(x, _, rate, max_rate):
    spectrum, middle_hz, width_hz = strongest_emission(x, rate)
    y, narrow_rate, zero_hz = extract(spectrum, rate, len(x), middle_hz, 0.6 * width_hz)
    square = y * y
    find_line(square, narrow_rate, 2 * max_rate)
    return zero_hz + find_line(square * square / power(y), narrow_rate, 4 * max_rate)[1] / 4


def fsk(x, _, rate, max_rate):
    spectrum, middle_hz, width_hz = strongest_emission(x, rate)
    for _ in range(3):
        y, narrow_rate, zero_hz = extract(spectrum, rate, len(x), middle_hz, 0.7 * width_hz)
        hz = (np.angle(y[1:] * y[:-1].conj()) * narrow_rate / (2 * np.pi))[: (len(y) - 1) // 24 * 24].reshape(24, -1)
        centres = hz.mean(1)
        for _ in range(8):
            upper = hz > centres[:, None]
            count, total = upper.sum(1), (hz * upper).sum(1)
            centres = (total / count + (hz.sum(1) - total) / (hz.shape[1] - count)) / 2
        middle_hz = zero_hz + centres.mean()
    find_line(y * y, narrow_rate, 2 * max_rate)
    return middle_hz


def best_delay(spectrum, known, shifts, size, delays):
    """The delay of the highest correlation at any of these shifts of the spectrum."""
    code, twice, best = fft.fft(known, size).conj(), np.concatenate([spectrum, spectrum]), (0, 0)
    for shift in shifts % len(spectrum):
        low = (shift - size // 2) % len(spectrum)
        band = np.concatenate([twice[shift : shift + size // 2], twice[low : low + size // 2]])
        powers = power(fft.ifft(band * code, overwrite_x=True)[:delays])
        best = max(best, (powers.max() / powers.mean(), int(powers.argmax())))
    return best[1]


def frame(x, known, rate, known_rate, reach_hz):
    spectrum = fft.fft(x, 2 ** int(np.ceil(np.log2(len(x)))))
    size, bin_hz = round(len(spectrum) * known_rate / rate), known_rate / (2 * len(known))
    shifts = np.rint(np.arange(-reach_hz, reach_hz, bin_hz) * len(spectrum) / rate).astype(int)
    return best_delay(spectrum, known, shifts, size, int(len(x) * known_rate / rate) - len(known)) / known_rate


def correlation(x, known, rate, reach_hz):
    size, bins = 2 ** int(np.ceil(np.log2(len(x)))), round(2 * reach_hz * len(known) / rate)
    shifts = np.rint(np.arange(-bins, bins + 1) * size / (2 * len(known))).astype(int)
    return best_delay(fft.fft(x, size), known, shifts, size, len(x) - len(known) + 1) / rate


def channel(x, _, rate, middle_hz, decimation):
    taps = signal.firwin(16 * decimation + 1, 1 / decimation, window="blackman")
    taps = taps * turn(-middle_hz / rate * (np.arange(len(taps)) - 8 * decimation))
    y = signal.upfirdn(taps.astype(np.complex64), x, down=decimation)[8:-8]
    y *= turn(middle_hz / rate * decimation * np.arange(len(y)))
    return np.angle(np.vdot(y[:-1], y[1:])) * rate / decimation / (2 * np.pi)


def codes(x, known, size, bins):
    """The cold search for codes that repeat, which gives the first one's delay."""
    blocks, spectra_of_codes = x.reshape(-1, size), np.conj(fft.fft(known.reshape(-1, size)))
    best = [(0.0, 0)] * len(spectra_of_codes)
    # One Doppler bin of one code at a time stays in the cache, which is faster than larger batches.
    for cycles in (np.arange(bins) - (bins - 1) / 2) / 2:
        spectra = fft.fft(blocks * turn(cycles * np.arange(size) / size), overwrite_x=True)
        for index, code in enumerate(spectra_of_codes):
            parts = fft.ifft(spectra * code, overwrite_x=True, norm="forward").view(np.float32)
            squares = np.einsum("ij,ij->j", parts, parts)
            powers = squares[0::2] + squares[1::2]
            delay = int(powers.argmax())
            best[index] = max(best[index], (float(powers[delay] / powers.mean()), delay))
    return best[0][1]


name, folder, runs = sys.argv[1:]
inputs = [np.fromfile(f"{folder}/{part}.cf32", np.complex64) for part in ("samples", "known")]
with open(f"{folder}/settings.json") as file:
    settings = json.load(file)
times_s = []
for _ in range(int(runs)):
    start_s = time.process_time()
    answer = globals()[name](*inputs, **settings)
    times_s.append(time.process_time() - start_s)
print(json.dumps({"cpuS": min(times_s), "answer": float(answer)}))
