# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes other tools' recordings, with those tools' own libraries or from their specifications."""

import io
import struct
import tarfile
import wave
import zlib

import h5py
import numpy as np
import pmt
import soundfile
from gnuradio import blocks, gr
from scipy.io import savemat, wavfile

RATE = 2_400_000


def pairs(x):
    return x.view(np.float32).reshape(-1, 2)


def shorts(x):
    return np.rint(pairs(x) * 32768).astype("<i2")


def chunk(name, body, length=None):
    return (
        name
        + struct.pack("<I", len(body) if length is None else length)
        + body
        + bytes(len(body) % 2)
    )


def riff(x, before=b"", after=b"", length=None):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, 4 * RATE, 4, 16))
    return chunk(
        b"RIFF", b"WAVE" + layout + before + chunk(b"data", shorts(x).tobytes(), length) + after
    )


def standard_wav(path, x, width):
    codes = np.rint(pairs(x).astype(float) * 2 ** (8 * width - 1)).astype("<i4") + 128 * (
        width == 1
    )
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, RATE, 0, "NONE", ""))
        file.writeframes(codes.view("u1").reshape(-1, 4)[:, :width].tobytes())


def sound(path, x, format, subtype, **options):
    soundfile.write(path, pairs(x), RATE, subtype, format=format, **options)


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def file_meta(path, x, detached=False, tags=(), segment=30_000, as_shorts=False):
    kind, size = (blocks.GR_FILE_SHORT, 4) if as_shorts else (blocks.GR_FILE_FLOAT, 8)
    sink = blocks.file_meta_sink(
        size, str(path), RATE, 1, kind, True, segment, pmt.make_dict(), detached
    )
    if as_shorts:
        source = blocks.vector_source_s(shorts(x).ravel().tolist(), False, 2, tags)
    else:
        source = blocks.vector_source_c(x, False, 1, tags)
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()


def matlab(path, compress=False, format="5", **variables):
    savemat(path, variables, appendmat=False, format=format, do_compression=compress)


def matlab_73(path, x):
    with h5py.File(path, "w", userblock_size=512) as file:
        values = np.rec.fromarrays([x.real, x.imag], names="real,imag")
        file.create_dataset("rx/iq", data=values[None], compression="gzip", compression_opts=1)
        file["rx/Fs"] = [[float(RATE)]]
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def npy(path, array):
    with open(path, "wb") as file:
        np.save(file, array)


def npz(path, **arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)


def sdrangel(path, x):
    header = struct.pack("<IQQII", RATE, 433_000_000, 0, 24, 0)
    values = np.rint(pairs(x) * 2**23).astype("<i4")
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + values.tobytes())


WITH_A_RATE = {
    "wav 8": lambda p, x: standard_wav(p, x, 1),
    "wav 16": lambda p, x: standard_wav(p, x, 2),
    "wav 24": lambda p, x: standard_wav(p, x, 3),
    "wav 32": lambda p, x: standard_wav(p, x, 4),
    "wav float": lambda p, x: wavfile.write(p, RATE, pairs(x)),
    "wav double": lambda p, x: wavfile.write(p, RATE, pairs(x).astype(float)),
    "wav extensible": lambda p, x: sound(p, x, "WAVEX", "PCM_24"),
    "wav big-endian": lambda p, x: sound(p, x, "WAV", "PCM_16", endian="BIG"),
    "wav with odd chunks": lambda p, x: p.write_bytes(
        riff(x, chunk(b"JUNK", b"odd"), chunk(b"LIST", b"INFO" + bytes(99)))
    ),
    "wav never closed": lambda p, x: p.write_bytes(riff(x, length=0)),
    "wav from a pipe": lambda p, x: p.write_bytes(riff(x, length=0xFFFFFFFF)),
    "rf64": lambda p, x: sound(p, x, "RF64", "FLOAT"),
    "wave64": lambda p, x: sound(p, x, "W64", "PCM_16"),
    "au": lambda p, x: sound(p, x, "AU", "FLOAT"),
    "file meta": file_meta,
    "file meta of shorts": lambda p, x: file_meta(p, x, as_shorts=True),
    "matlab 4": lambda p, x: matlab(p, format="4", x=x, fs=float(RATE)),
    "matlab 6": lambda p, x: matlab(p, Fs=float(RATE), t=np.arange(x.size) / 1, rxSig=x[:, None]),
    "matlab 7": lambda p, x: matlab(p, True, note="hello", Y=x.astype(complex), XDelta=1 / RATE),
    "matlab I and Q": lambda p, x: matlab(p, I=x.real, Q=x.imag, sample_rate=RATE),
    "matlab two columns": lambda p, x: matlab(p, fs=RATE, data=shorts(x)),
    "matlab two rows": lambda p, x: matlab(p, fs=RATE, data=pairs(x).T),
    "matlab structure": lambda p, x: matlab(p, capture={"iq": x, "setup": {"SampleRate": RATE}}),
    "matlab 7.3": matlab_73,
    "npz": lambda p, x: npz(p, iq=x, fs=RATE),
    "sdrangel": sdrangel,
}
WITHOUT = {
    "npy": npy,
    "npy big-endian doubles": lambda p, x: npy(p, x.astype(">c16")[:, None]),
    "npy two columns": lambda p, x: npy(p, shorts(x)),
    "npy two rows": lambda p, x: npy(p, pairs(x).T.copy()),
    "npy in Fortran's order": lambda p, x: npy(p, np.asfortranarray(pairs(x))),
}
FORMATS = WITH_A_RATE | WITHOUT


def tar_archive():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("capture.xml"))
    return data.getvalue()


SEVERAL = {
    "wav": lambda p, x: wavfile.write(p, RATE, x.view(np.float32)),
    "au": lambda p, x: soundfile.write(p, x.view(np.float32), RATE, "FLOAT", format="AU"),
    "npy": npy,
    "npy in rows": lambda p, x: npy(p, x.T.copy()),
    "matlab": lambda p, x: matlab(p, x=x),
    "matlab I and Q": lambda p, x: matlab(p, I=x.real, Q=x.imag),
    "matlab arrays": lambda p, x: matlab(p, a=x[:, 0], b=x[:, 1], c=x[:, 2]),
}
