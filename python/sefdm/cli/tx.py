# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm tx`: a file or a pipe to a recording, a radio or ZeroMQ."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import typer

from . import _radio_options as radio_flags
from ._output import JsonFlag, print_fields, print_json, warn
from ._radio_options import RadioFlags, check_range, exactly_one, one_way_radio_flags, only_with
from ._waveform_flags import WaveformFlags, describe, waveform_flags


class _Payloads:
    """The input as packets' payloads, counted as they go."""

    def __init__(self, file: BinaryIO, size: int, passes: int, plain: bool) -> None:
        self.packets = self.bytes = 0
        self.repeating = False
        self._file, self._size, self._passes, self._plain = file, size, passes, plain

    def __iter__(self) -> Iterator[bytes]:
        from ..radio.transfer import read_pieces, split

        if self._plain:
            for data in read_pieces(self._file, self._size):
                self.packets, self.bytes = self.packets + 1, self.bytes + len(data)
                yield data
        else:
            for piece in split(self._file, self._size, self._passes):
                self.repeating |= piece.index < self.packets
                if not self.repeating:
                    self.packets, self.bytes = piece.index + 1, piece.offset + len(piece.data)
                yield piece.to_bytes()


def _why_unaligned(reports: str | None) -> str:
    if reports is not None:
        return f"no usable report came from {reports} in time; is rx --reports running there?"
    return (
        "guard as needs the receiver's channel reports; run rx --reports ADDR and give tx the same "
        "--reports ADDR, or choose another --guard"
    )


@waveform_flags
@one_way_radio_flags
def command(
    flags: WaveformFlags,
    radio: RadioFlags,
    in_: Annotated[str, typer.Option("--in", metavar="FILE", help="What to send; - for a pipe.")],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="REC",
            help="Write a recording: SigMF, unless it ends in .wav, .cf32 or .sc16; - for a pipe.",
        ),
    ] = None,
    zmq: Annotated[
        str | None, typer.Option(metavar="ADDR", help="Serve samples on this PORT or address.")
    ] = None,
    payload_len: Annotated[int, typer.Option(help="Bytes of the file in each packet.")] = 1000,
    repeat: Annotated[
        int, typer.Option(help="Send everything this many times, so that rx can fill its gaps.")
    ] = 1,
    plain: Annotated[
        bool, typer.Option("--plain", help="Leave out the transfer header, for other receivers.")
    ] = False,
    pad_us: Annotated[float, typer.Option(help="Silence on each side of a frame, in µs.")] = 100,
    shaped: radio_flags.Shaped = True,
    continuous: Annotated[
        bool,
        typer.Option("--continuous", help="Send zeros between bursts, as --soapy always does."),
    ] = False,
    interval: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Time a USRP's bursts, this far from start to start."),
    ] = None,
    reports: Annotated[
        str | None,
        typer.Option(metavar="ADDR", help="Align with the channel reports of rx --reports there."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(help="Seconds to wait for a ZeroMQ receiver; 0 is for ever.")
    ] = 60,
    pub_sub: radio_flags.PubSub = False,
    sample_type: radio_flags.Format = None,
    stream_rate: radio_flags.StreamRate = None,
    as_json: JsonFlag = False,
) -> None:
    """Send a file or a pipe to a recording, through a radio, or over ZeroMQ.

    Exits with 1 if the host fell behind the radio, or if a ZeroMQ receiver left early.

    The JSON has the file's `bytes` and `packets`; the `frames` sent, with repeats, and how many
    were `aligned`; the signal's `samples`, `seconds` and `stream_rate`; and `waveform` and
    `shaped`. A recording adds `files` and `format`. A radio adds its settings as it read them back,
    and `underflows`, which is null on SoapySDR because it is not told of them. A USRP also counts
    `late_bursts` and `sequence_errors`.
    """
    from .. import dsp
    from ..radio import RecordingWriter
    from ..radio.devices import HOST_CURE, zeromq
    from ..radio.stream import (
        BurstMaker,
        check_rates,
        checked_rate,
        is_stdout,
        refuse_overwriting,
        standard_input,
    )
    from ..radio.transfer import HEADER_LEN, MAX_PAYLOAD, send

    w = flags.waveform()
    exactly_one(out=out, usrp=radio.usrp, soapy=radio.soapy, zmq=zmq)
    only_with("--usrp or --soapy", radio.given, continuous=continuous)
    timed_bursts = radio.usrp is not None and not continuous
    only_with("--usrp, and not --continuous", timed_bursts, interval=interval)
    only_with("--zmq", zmq is not None, pub_sub=pub_sub)
    only_with("--out", out is not None, format=sample_type)
    only_with("--guard as", w.guard == "as", reports=reports)
    only_with("the transfer header", not plain, repeat=repeat != 1)
    only_with("an --out other than -", not is_stdout(out), json=as_json)
    check_range("payload_len", payload_len, 1, MAX_PAYLOAD)
    check_range("repeat", repeat, 1, 1e6)
    check_range("pad_us", pad_us, 0, 1e6)
    check_range("interval", interval, 0, 3600)
    check_range("timeout", timeout, 0, 1e9)
    rate = checked_rate("sample_rate", w.sample_rate)
    rate = rate if stream_rate is None else checked_rate("stream_rate", stream_rate)
    check_rates(w, rate, "the stream's", "change --stream-rate")
    room = dsp.Transmitter(w, shaped=shaped).max_payload - (0 if plain else HEADER_LEN)
    if payload_len > room:
        warn(f"sending {room} bytes a packet, the most that a frame has room for")

    status = 0
    with contextlib.ExitStack() as stack:
        file = standard_input() if in_ == "-" else stack.enter_context(open(in_, "rb"))
        feedback = (
            None if reports is None else stack.enter_context(zeromq.ReportSubscriber(reports))
        )
        sink: Any
        if out is not None:
            sink = RecordingWriter(out, w, sample_type, rate, radio.freq)
        elif zmq is not None:
            sink = zeromq.ZmqSink(zmq, timeout, pub_sub)
            warn(f"serving samples on {sink.address}")
        else:
            sink = radio.sink_for(w, stream_rate, interval, continuous)
            rate = sink.sample_rate
            check_rates(w, rate, "the radio's", radio.rate_cure)
        maker = BurstMaker(w, rate, pad_s=pad_us / 1e6, shaped=shaped)
        payloads = _Payloads(file, min(payload_len, room), repeat, plain)
        try:
            with sink:
                refuse_overwriting([Path(in_)], getattr(sink, "paths", []))
                send(payloads, maker, sink, feedback)
        except zeromq.ReceiverGone as error:
            # A receiver leaves as soon as it has the whole file.
            warn("the receiver left during the repeats" if payloads.repeating else str(error))
            status = 0 if payloads.repeating else 1

    facts = sink.facts()
    if any(facts.get(name) for name in ("late_bursts", "underflows", "sequence_errors")):
        warn("the host fell behind the radio, so bursts may have been lost; " + HOST_CURE)
        status = 1
    if w.guard == "as" and maker.frames and not maker.aligned:
        warn(f"0 frames aligned: {_why_unaligned(reports)}")
    summary = {"packets": payloads.packets, "bytes": payloads.bytes, "frames": maker.frames}
    summary |= {"aligned": maker.aligned, "samples": maker.samples}
    timing = {"seconds": maker.samples / rate, "stream_rate": rate}
    if as_json:
        print_json(summary | timing | facts | {"waveform": w.to_dict(), "shaped": shaped})
    elif not is_stdout(out):
        resampled = "" if rate == w.sample_rate else f", resampled to {rate / 1e6:.7g} Msps"
        rows = [
            ("Waveform", describe(w) + resampled),
            ("Sent", f"{payloads.bytes} bytes in {payloads.packets} packets"),
            ("Signal", f"{maker.samples} samples, {timing['seconds']:.3g} s"),
        ]
        rows += [("Aligned", f"{maker.aligned} of {maker.frames} frames")] * (w.guard == "as")
        rows += [("Wrote", name) for name in facts.get("files", [])]
        print_fields(rows + radio_flags.radio_rows(facts))
    raise typer.Exit(status)
