# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched codes in NumPy, from the words of docs/formats.md and the tables that it names."""

import functools
import re
from pathlib import Path

import numpy as np

CODES = ("matched-3/10", "matched-2/5", "matched-8/15", "matched-3/5", "matched-4/5")
POINT_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
TABLES = Path(__file__).parents[2] / "lib/dsp/coding/matched_tables.cc"


@functools.cache
def table(fec, modulation):
    """The columns' order, and each row's (column, shift) pairs."""
    name = f"// {fec}, {'qpsk' if modulation == 'bpsk' else modulation}\n"
    text = TABLES.read_text().split(name)[1].split(",")[0].replace('"', " ")
    rows = [re.findall(r"(\d+):(\d+)", row) for row in text.split(";")[:-1]]
    return [int(word) for word in text.split()[:30]], [np.array(row, int) for row in rows]


def codeword(bits, rows):
    """[column, bit], with the filler."""
    info = 30 - len(rows)
    size = -(-len(bits) // info)
    word = np.zeros((30, size), np.uint8)
    word.flat[: len(bits)] = bits

    def checks(row):
        return sum(np.roll(word[column], -(shift * size // 1000)) for column, shift in row) % 2

    core = next(r + 1 for r, row in enumerate(rows) if row[-1, 0] == info + r)
    turn = dict(rows[core // 2].tolist())[info] * size // 1000
    word[info] = np.roll(sum(checks(row) for row in rows[:core]) % 2, turn)
    for row in rows[: core - 1] + rows[core:]:
        word[row[-1, 0]] = checks(row)
    assert not any(checks(row).any() for row in rows)
    return word


def encode(bits, fec, modulation, shuffled):
    order, rows = table(fec, modulation)
    word = codeword(bits, rows)
    index = np.arange(word.size).reshape(word.shape)
    sent = (index < len(bits)) | (index >= (30 - len(rows)) * word.shape[1])
    stream = word[order][sent[order]]
    places = sorted(shuffled(range(len(stream))), key=lambda p: p % POINT_BITS[modulation] // 2)
    coded = np.empty(len(stream), int)
    coded[places] = stream
    return coded
