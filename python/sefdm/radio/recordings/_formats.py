# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a file's format by its first bytes, whatever its name, and hands it to that reader."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._audio import open_sound, open_wav
from ._file_meta import open_file_meta, starts_with_header
from ._input import Bytes, Contents, Reading
from ._matlab import open_hdf5, open_mat4, open_mat5
from ._numpy import open_npy, open_npz
from ._raw import Check, open_raw
from ._sample_types import SampleType
from ._sdrangel import is_sdrangel, open_sdrangel

_SIGNATURE_BYTES = 32  # every pattern but tar's fits, and no frame is so short as to be held up

_READERS: dict[bytes, Callable[[Reading, Bytes], Contents]] = {
    rb"(RIFF|RIFX|RF64|BW64)....WAVE": open_wav,
    rb"fLaC|riff\x2e\x91\xcf\x11|FORM....AIF[FC]|\.snd\0\0|caff\0\x01": open_sound,
    rb"\x93NUMPY": open_npy,
    rb"PK\x03\x04": open_npz,
    rb"MATLAB 7\.3 MAT-file|\x89HDF\r\n\x1a\n": open_hdf5,
    rb"MATLAB 5\.0 MAT-file": open_mat5,
    # Version 4 has no signature: a type below 60, two lengths, a flag, and a short name.
    rb"[\0-\x3b]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z][\w\0]": open_mat4,
}
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f].{4}[\0\2\4][\0-\x0d\x13\xff]": gzip.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
}
_CONVERT = "convert it to SigMF, WAV or bare samples"
_UNPACK = "unpack it, and name the recording"
_NO_SAMPLES = "it holds no samples"
_NOT_READ = {
    rb"BLUE(EEEI|IEEE)": f"an X-Midas BLUE file; {_CONVERT}",
    rb"TDS[mh]": f"a LabVIEW TDMS file; {_CONVERT}",
    rb"\{TYPE: ?SM": f"a Rohde & Schwarz waveform; {_CONVERT}",
    rb"RSASIQHT": f"a Tektronix SIQ file; {_CONVERT}",
    rb"Octave-1-[LB]": "in Octave's own format; save it with -v7",
    rb"# Created by Octave": "in Octave's text format; save it with -v7",
    rb"\x80[\4\5]\x95.{4}\0{4}|\x80[\2\3]c(numpy|torch)": "a Python pickle; use numpy.save",
    rb"OggS\0|ID3[\2-\4]\0": "compressed audio, which does not keep I and Q",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": f"a 7z or RAR archive; {_UNPACK}",
    rb".{257}ustar": f"a tar archive, as an .iq.tar is; {_UNPACK}",
    rb"[\xd4\x4d][\xc3\x3c]\xb2\xa1|\xa1\xb2[\xc3\x3c][\xd4\x4d]|\n\r\r\n": (
        f"a packet capture; {_NO_SAMPLES}"
    ),
    rb"\x89PNG\r\n|\xff\xd8\xff.\0.(JFIF|Exif)|%PDF-": f"a picture or a PDF; {_NO_SAMPLES}",
    rb"\x7fELF": f"a program; {_NO_SAMPLES}",
}
# Compiled ahead, so that the first message through a pipe does not wait for it.
_COMPILED = {p: re.compile(p, re.S) for p in (*_READERS, *_COMPRESSIONS, *_NOT_READ)}
# Quiet unsigned bytes can be printable too, but they have no digits and no spaces.
_TEXT = re.compile(r"(?=.*[\d ])[^\0-\x08\x0e-\x1f\x7f\ufffd]+", re.S)
_TEXT_BYTES = 4096


def open_by_content(
    reading: Reading, data: Bytes, name: Path, given: SampleType | None, check: Check | None
) -> Contents:
    """`name` may give the type of bare samples, and lead to a detached header."""
    start = data.peek(_SIGNATURE_BYTES)
    if decompress := _match(_COMPRESSIONS, start):
        inner = Bytes(reading.stack.enter_context(decompress(data)), reading)
        return _open_uncompressed(reading, inner, name.with_suffix(""), given, check)
    return _open_uncompressed(reading, data, name, given, check)


def _open_uncompressed(
    reading: Reading, data: Bytes, name: Path, given: SampleType | None, check: Check | None
) -> Contents:
    start = data.peek(_SIGNATURE_BYTES)
    if reader := _match(_READERS, start):
        return reader(reading, data)
    if is_sdrangel(start):
        return open_sdrangel(reading, data)
    if starts_with_header(data):
        if name.suffix != ".hdr":
            return open_file_meta(reading, data)
        reading.paths.append(name.with_suffix(""))
        return open_file_meta(reading, data, reading.open(reading.paths[-1]))
    if (detached := Path(f"{name}.hdr")).is_file():
        headers = reading.open(detached)
        if starts_with_header(headers):
            reading.paths.append(detached)
            return open_file_meta(reading, headers, data)
    if foreign := _match(_NOT_READ, start) or _as_text(start):
        if given is None:
            raise ValueError(f"{reading.path} is {foreign}")
        reading.note(f"is {foreign.partition(';')[0]}, but is read as --format says")
    return open_raw(reading, data, name, given, check)


def _match(table: dict[bytes, Any], start: bytes) -> Any:
    return next((found for p, found in table.items() if _COMPILED[p].match(start)), None)


def _as_text(start: bytes) -> str | None:
    utf_16 = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = start[:_TEXT_BYTES].decode("utf-16" if utf_16 else "latin-1", "replace")
    mostly_ascii = sum(c < "\x7f" for c in text) > 0.9 * len(text)
    if not (mostly_ascii and _TEXT.fullmatch(text)):
        return None
    if '"global"' in text:
        return "SigMF metadata under another name; its name must end in .sigmf-meta"
    return "text, such as CSV; save the samples with numpy.save, or as a MATLAB file"
