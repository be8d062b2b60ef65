# SPDX-License-Identifier: GPL-3.0-or-later
"""I and Q as two channels of a sound file, decoded by libsndfile.

A WAV's chunks are walked here, because libsndfile cannot follow one down a pipe, does not know the
chunk in which radio programs put the centre frequency, and believes a length that is wrong.
"""

from __future__ import annotations

import io
import os
import re
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..stream import Samples
from ._input import PIECE_SAMPLES, TO_THE_END, Bytes, Contents, Reading
from ._sample_types import SampleType

# libsndfile's name for a value, to SigMF's and its bytes.
_VALUES = {"PCM_U8": ("u8", 1), "PCM_S8": ("i8", 1), "PCM_16": ("i16", 2), "PCM_24": ("i24", 3)}
_VALUES |= {"PCM_32": ("i32", 4), "FLOAT": ("f32", 4), "DOUBLE": ("f64", 8)}
# Lengths that a program writes until it knows better: it was killed, or wrote to a pipe.
_UNKNOWN_LENGTHS = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_SEE_DS64 = 0xFFFFFFFF  # as a length in RF64
_PCM, _FLOAT = 1, 3
_WRITTEN_TYPES = ("cf32_le", "cf64_le", "ci16_le", "ci32_le", "cu8")
_WRITTEN_HEADER = struct.Struct("<4sI4s 4sIQQQ4x 4sIHHIIHH 4sI")  # RIFF, ds64, fmt and data
_MAX_KEPT_CHUNK = 1 << 16
_AUXI_CENTRE_AT = 32  # after two Windows SYSTEMTIMEs, for the start and the end


def open_wav(reading: Reading, data: Bytes) -> Contents:
    """RIFF, its big-endian twin RIFX, and RF64 and BW64 for more than 4 GiB."""
    order = ">" if data.read(12).startswith(b"RIFX") else "<"
    kept: dict[bytes, bytes] = {}
    while True:
        header = data.read(8)
        if len(header) < 8:
            raise ValueError(f"{reading.path} is a WAV file that is truncated before its samples")
        name, length = struct.unpack(f"{order}4sI", header)
        if name == b"data":
            break
        body = data.read(min(length, _MAX_KEPT_CHUNK))
        data.skip(length - len(body) + length % 2)
        if name in (b"fmt ", b"ds64", b"auxi"):
            kept[name] = body
    if length == _SEE_DS64 and len(kept.get(b"ds64", b"")) >= 16:
        (length,) = struct.unpack_from("<Q", kept[b"ds64"], 8)

    with _sound_file(reading, _empty_wav(kept.get(b"fmt ", b""), order), "WAV") as info:
        channels, subtype, rate = info.channels, info.subtype, info.samplerate
    if subtype not in _VALUES:
        raise ValueError(
            f"{reading.path} is a WAV file compressed as {subtype}; save it as PCM or float"
        )
    size = channels * _VALUES[subtype][1]
    length = 0 if length in _UNKNOWN_LENGTHS else length

    def pieces() -> Iterator[Samples]:
        import soundfile

        layout = {"samplerate": rate, "channels": channels, "subtype": subtype, "format": "RAW"}
        layout["endian"] = "LITTLE" if order == "<" else "BIG"
        for part in reading.whole_samples(_wav_data(reading, data, length), size, length // size):
            values, _ = soundfile.read(io.BytesIO(part), dtype="float32", **layout)
            yield _pair(values, reading.channel)

    centre_hz = _auxi_centre(kept.get(b"auxi", b""))
    return Contents(
        "WAV", _type_name(subtype, order), pieces(), rate, centre_hz, channels=channels // 2
    )


def _empty_wav(layout: bytes, order: str) -> IO[bytes]:
    """A WAV with this `fmt ` chunk and no samples, for libsndfile to interpret."""

    def chunk(name: bytes, body: bytes) -> bytes:
        return name + struct.pack(f"{order}I", len(body)) + body + bytes(len(body) % 2)

    body = b"WAVE" + chunk(b"fmt ", layout) + chunk(b"data", b"")
    return io.BytesIO(chunk(b"RIFF" if order == "<" else b"RIFX", body))


def _wav_data(reading: Reading, data: Bytes, length: int) -> Iterator[bytes]:
    yield from data.chunks(length or TO_THE_END)
    following = data.peek(9)[length % 2 :]
    # Another chunk has a printable name and is small. Anything else is more samples, from a
    # program that stopped before it updated the length, or that let it wrap at 4 GiB.
    if len(following) >= 8 and not re.match(rb"ID3|TAG|[ -~]{4}(...\0|\0...)", following, re.S):
        reading.note("holds more samples than its header says; reading them all")
        yield from data.chunks()


def _auxi_centre(chunk: bytes) -> float | None:
    """SpectraVue's structure, which SDR#, HDSDR and SDRuno write, or SDR Console's XML."""
    if found := re.search(rb'RadioCenterFreq="(\d{1,12})"', chunk.replace(b"\0", b"")):
        return float(found[1]) or None
    if len(chunk) < _AUXI_CENTRE_AT + 4 or chunk.lstrip(b"\xff\xfe").startswith(b"<"):
        return None
    return float(struct.unpack_from("<I", chunk, _AUXI_CENTRE_AT)[0]) or None


def open_sound(reading: Reading, data: Bytes) -> Contents:
    """FLAC, Wave64, AIFF, AU and CAF."""
    file = os.dup(data.seekable().fileno())  # libsndfile reads from it directly, and closes it
    os.lseek(file, 0, os.SEEK_SET)
    sound = reading.stack.enter_context(_sound_file(reading, file, "sound"))

    def pieces() -> Iterator[Samples]:
        # libsndfile shortens a length that the file cannot hold, and says so only in its log.
        promised = re.findall(r"(\d+) \(should be (\d+)\)", sound.extra_info)
        if any(int(stated) > int(found) for stated, found in promised):
            reading.cut("it is shorter than its header says")
        try:
            while (values := sound.read(PIECE_SAMPLES, dtype="float32")).size:
                yield _pair(values, reading.channel)
        except RuntimeError as error:
            reading.cut(f"it is damaged ({error})")

    kind = _type_name(sound.subtype, "<")
    return Contents(sound.format, kind, pieces(), sound.samplerate, channels=sound.channels // 2)


def _sound_file(reading: Reading, file: IO[bytes] | int, what: str) -> Any:
    import soundfile

    try:
        sound = soundfile.SoundFile(file)
    except RuntimeError as error:
        reason = getattr(error, "error_string", error)
        raise ValueError(f"{reading.path} is a {what} file that cannot be read: {reason}") from None
    if sound.channels < 2:
        sound.close()
        raise ValueError(
            f"{reading.path} is a {what} file with one channel; the receiver needs I and Q, so "
            "record the baseband and not the audio"
        )
    return sound


def _type_name(subtype: str, order: str) -> str:
    name, size = _VALUES.get(subtype, ("f32", 4))
    return f"c{name}" + ("" if size == 1 else "_le" if order == "<" else "_be")


def _pair(values: np.ndarray, k: int) -> Samples:
    return np.ascontiguousarray(values[:, 2 * k : 2 * k + 2]).view(np.complex64).ravel()


def wav_header(kind: SampleType, rate: float, samples: int) -> bytes:
    """What comes before the samples: RIFF, or RF64 (EBU Tech 3306) where RIFF cannot count them.

    Its length is always the same, so that it can be written again once the count is known.
    """
    if kind.name not in _WRITTEN_TYPES:
        raise ValueError(f"format is {kind.name}; a WAV holds cf32, cf64, sc16, ci32 or cu8")
    if not 1 <= rate < 2**28:
        raise ValueError(f"sample_rate is {rate:g}; a WAV holds 1 to 2^28")
    coding = _FLOAT if kind.component.kind == "f" else _PCM
    layout = (coding, 2, round(rate), round(rate) * kind.size, kind.size, 4 * kind.size)
    data_bytes = samples * kind.size
    riff_bytes = _WRITTEN_HEADER.size - 8 + data_bytes
    if riff_bytes < _SEE_DS64:
        head = (b"RIFF", riff_bytes, b"WAVE", b"JUNK", 28, 0, 0, 0)
    else:
        head = (b"RF64", _SEE_DS64, b"WAVE", b"ds64", 28, riff_bytes, data_bytes, samples)
        data_bytes = _SEE_DS64
    return _WRITTEN_HEADER.pack(*head, b"fmt ", 16, *layout, b"data", data_bytes)
