# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/formats.md alone, in NumPy."""

import binascii
import functools
import itertools
import zlib

import numpy as np
from gnuradio.sefdm import reference

from . import ldpc_spec, matched_spec

MODULATIONS = ("bpsk", "qpsk", "16qam", "64qam", "256qam")
CODES = ("none", "conv-1/2", "conv-3/4")
LDPC_CODES = ("ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")
ALL_CODES = (*CODES, *LDPC_CODES, *matched_spec.CODES, "ldpc-3/8")


@functools.cache
def _sequence():
    bits = [1] * 15
    while len(bits) < 32767:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits)


def scrambler(start, count):
    return _sequence()[(start + np.arange(count)) % 32767]


def to_bits(value, count):
    return [value >> shift & 1 for shift in reversed(range(count))]


def shuffled(items):
    items, state = list(items), 1
    for i in range(1, len(items)):
        state = (state * 1664525 + 1013904223) % 2**32
        j = state * (i + 1) >> 32
        items[i], items[j] = items[j], items[i]
    return items


def encode(bits, fec, modulation="qpsk"):
    if fec == "none":
        return np.array(bits)
    if fec in matched_spec.CODES:
        return matched_spec.encode(bits, fec, modulation, shuffled)
    if fec in ldpc_spec.RATES:
        blocks = ldpc_spec.rate_matched(bits, fec)
        turns = itertools.zip_longest(*reversed(blocks))
        stream = [bit for turn in turns for bit in turn if bit is not None]
        coded, depth = np.empty(len(stream), int), max(matched_spec.POINT_BITS[modulation], 4)
        coded[sorted(shuffled(range(len(stream))), key=lambda place: place % depth // 2)] = stream
        return coded
    streams = [np.convolve(bits, to_bits(generator, 7)) % 2 for generator in (0o133, 0o171)]
    coded = np.ravel(streams, "F")
    if fec == "conv-3/4":
        coded = [bit for i, bit in enumerate(coded) if i % 6 not in (3, 4)]
    return np.array(shuffled(coded))


def gap_in(w, length, most):
    return min(2 * (w.dc_gap * length // (2 * w.dft_len)) + 1, most) if w.dc_gap else 0


def tones(w, length, gap, values):
    bins = np.arange(len(values)) - len(values) // 2 - gap // 2
    bins[len(values) // 2 :] += gap
    carriers = np.exp(2j * np.pi * np.outer(np.arange(length), bins) / length)
    return carriers @ values * np.sqrt(w.subcarriers / w.symbol_len / len(values))


def bins_in(w, length):
    return int(w.subcarriers * length / w.dft_len + 0.5)


def opening(w):
    q = w.symbol_len
    half = next(
        n for n in itertools.count(q, q) if n >= 64 and (bins_in(w, n) >= 8 or n + q > 8192)
    )
    count = max(bins_in(w, half), 8)
    prime = next(p for p in itertools.count(count) if all(p % d for d in range(2, p)))
    gap = gap_in(w, half, half - count)
    one = tones(w, half, gap, np.exp(2j * np.pi * (np.arange(count) ** 3 % prime) / prime))
    prefix = min(w.guard_len * (2 if w.guard == "cp" else 1), half // 2)
    parts = [one[half - prefix :], one, one]
    if w.guard == "zp":
        parts.append(np.zeros(w.guard_len))
    if w.guard == "as":
        width = w.sounding_width or q
        gap = gap_in(w, q, width - 1)
        count = width - gap
        parts.append(tones(w, q, gap, np.exp(-1j * np.pi * np.arange(count) ** 2 / count)))
    return np.concatenate(parts)


def mode_1(w, modulation=None, fec=None, aligned=0, window=0):
    modulation = MODULATIONS.index(w.modulation) if modulation is None else modulation
    fec = CODES.index(w.fec) if fec is None else fec
    return [(modulation, 3), (fec, 2), (aligned, 1), (window, 2)]


def mode_2(w, mode=None, extended=0):
    if mode is None:
        mode = 5 * MODULATIONS.index(w.modulation) + LDPC_CODES.index(w.fec)
    return [(mode, 7), (extended, 1)]


def mode_3(w, mode=None):
    if mode is None:
        scheme = 5 * ALL_CODES.index(w.fec) + MODULATIONS.index(w.modulation)
        mode = 10 * scheme + 5 * (w.pilot_spacing == 24)
    return [(mode, 10)]


def version_of(w):
    if w.pilot_spacing == 6 and w.fec in CODES + LDPC_CODES:
        return 1 if w.fec in CODES else 2
    return 3


def sequence_bits(w):
    return 14 if version_of(w) == 3 else 16


def header(w, length, sequence=0, version=None, **mode):
    own_fields = (mode_1, mode_2, mode_3)[version_of(w) - 1](w, **mode)
    version = version_of(w) if version is None else version
    number = (sequence % 2 ** sequence_bits(w), sequence_bits(w))
    fields = [(version, 2), (length - 1, 12), number, *own_fields]
    value = functools.reduce(lambda value, field: value << field[1] | field[0], fields, 0)
    crc = binascii.crc_hqx(value.to_bytes(5, "big"), 0xFFFF)
    coded = encode(to_bits(value << 16 | crc, 54), "conv-1/2")
    n = max(1, bins_in(w, w.symbol_len))
    count = -(-60 // n) * 2 * n
    points = reference.map_bits("qpsk", np.resize(coded, count) ^ scrambler(5000, count))
    gap = gap_in(w, w.symbol_len, w.symbol_len - n)
    ofdm = w.replace(subcarriers=n, alpha=1, dc_gap=gap, sounding_width=0)
    return symbols(ofdm, points.reshape(-1, n)) * np.sqrt(w.subcarriers / n)


def symbols(w, points):
    return reference.insert_guard(w, reference.modulate(w, points)).ravel()


def body(w, payload, sequence):
    wraps, sequence = divmod(sequence, 2 ** sequence_bits(w))
    data = payload + (zlib.crc32(payload) ^ wraps * 0x55555555).to_bytes(4, "big")
    plain = np.unpackbits(np.frombuffer(data, np.uint8))
    start = 10000 + 7919 * sequence
    coded = encode(
        plain ^ scrambler(start, len(plain)), w.fec, "16qam" if version_of(w) == 2 else w.modulation
    )
    padding = scrambler(start + len(plain), -len(coded) % w.bits_per_symbol)
    points = reference.map_bits(w.modulation, np.concatenate([coded, padding]))
    rows = points.reshape(-1, w.subcarriers)
    i = np.arange(w.subcarriers)
    pilot = np.exp(-2j * np.pi * w.effective_alpha * i * (0.1 + 0.4 * (i + 1) / w.subcarriers))
    if version_of(w) == 3:
        pilot *= np.sqrt(w.effective_alpha)
    return symbols(w, np.insert(rows, range(0, len(rows), w.pilot_spacing), pilot, axis=0))


def frame(w, payload, sequence=0, **fields):
    """An unaligned frame. `fields` override what its header says."""
    fields = {"length": len(payload), "sequence": sequence} | fields
    tail = np.zeros(w.guard_len if w.guard == "as" else 0)
    x = np.concatenate([opening(w), header(w, **fields), body(w, payload, sequence), tail])
    return x * min(0.25 * np.sqrt(w.symbol_len / w.subcarriers), 0.99 / np.abs(x.view(float)).max())
