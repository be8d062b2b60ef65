# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm rx`: a file from a recording, a radio or ZeroMQ."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _radio_options as radio_flags
from . import _receiver_flags as receiver_flags
from ._output import Failures, JsonFlag, print_fields, print_json, warn, warn_ignored
from ._radio_options import RadioFlags, check_range, exactly_one, one_way_radio_flags, only_with
from ._receiver_flags import ReceiverOptions, receiver_options
from ._waveform_flags import WaveformFlags, waveform_flags

if TYPE_CHECKING:
    from ..radio.stream import Listener
    from ..radio.transfer import Assembler, LiveAssembler

_TIMEOUT_S = 30
_MAX_LISTED = 100_000  # missing packets, in the JSON


@waveform_flags
@receiver_options
@one_way_radio_flags
def command(
    flags: WaveformFlags,
    radio: RadioFlags,
    options: ReceiverOptions,
    in_: Annotated[
        str | None,
        typer.Option(
            "--in",
            metavar="REC",
            help="A recording: SigMF, WAV, MATLAB, bare samples and more; - for a pipe.",
        ),
    ] = None,
    zmq: Annotated[
        str | None, typer.Option(metavar="ADDR", help="Take samples from this PORT or address.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Where to put the file; - for a pipe. With packets missing it is FILE.partial.",
        ),
    ] = None,
    transfer: Annotated[
        int | None, typer.Option(metavar="N", help="Take the Nth transfer, and not the first.")
    ] = None,
    stream: Annotated[
        bool,
        typer.Option(
            "--stream", help="Pass each packet on at once, go on past a loss, and report the gap."
        ),
    ] = False,
    timeout: Annotated[
        float,
        typer.Option(
            help="Stop listening after this many seconds without a packet. 0 waits for ever, or "
            "for 30 seconds past the end of a transfer that lacks packets."
        ),
    ] = _TIMEOUT_S,
    record: Annotated[
        str | None, typer.Option(metavar="REC", help="Also save the samples as a recording.")
    ] = None,
    reports: Annotated[
        str | None,
        typer.Option(metavar="ADDR", help="Publish channel reports there, for tx --reports."),
    ] = None,
    shift: receiver_flags.Shift = 0.0,
    swap_iq: receiver_flags.SwapIq = False,
    pub_sub: radio_flags.PubSub = False,
    sample_type: radio_flags.Format = None,
    stream_rate: radio_flags.StreamRate = None,
    stream_channel: receiver_flags.StreamChannel = None,
    as_json: JsonFlag = False,
) -> None:
    """Receive a file from a recording, a radio or ZeroMQ. Exits with 1 if any of it is missing.

    If an error stops it, what had arrived and what --record had saved are kept. On a radio it keeps
    pace by giving hard frames less work, and counts those that it gave up as the host's limit.

    --json prints what arrived (`packets`, `bytes`, `duplicates`), `expected` (packets, or null),
    `missing` (up to 100,000 packet numbers from 0) and `missing_count`, `complete` (null for plain
    packets with no sign of loss), `transfers` (seen), `other_packets` (not of the chosen one),
    `out` and `notes`. Of the signal it prints `snr_db`, `cfo_hz`, `leak_db` and `level_dbfs`
    (medians of the last 10,000 frames), `samples`, `stream_rate`, `shift_hz`, `swap_iq`, `waveform`
    (as most headers named it) and the receiver's `counters`. A recording adds `container`, `format`
    and `truncated`, and a radio its settings, `overflows` and `lost_samples`.
    """
    from ..radio import RecordingWriter
    from ..radio.devices import zeromq
    from ..radio.diagnosis import Witness, diagnose
    from ..radio.stream import (
        Draft,
        Tuning,
        check_rates,
        checked_rate,
        is_stdout,
        refuse_overwriting,
    )
    from ..radio.transfer import Assembler, LiveAssembler, receive

    exactly_one(in_=in_, usrp=radio.usrp, soapy=radio.soapy, zmq=zmq)
    only_with("a whole transfer, and not --stream", not stream, transfer=transfer)
    only_with("--zmq", zmq is not None, pub_sub=pub_sub)
    only_with("--in", in_ is not None, format=sample_type)
    only_with("an --out other than -", not is_stdout(out), json=as_json)
    only_with("a recording or a radio", zmq is None, stream_channel=stream_channel)
    check_range("stream_channel", stream_channel, 0, 63)
    if in_ is not None and timeout != _TIMEOUT_S:
        warn_ignored("with --in, which is read to its end", timeout=timeout)
    if zmq is not None and record is None:
        warn_ignored("with --zmq, unless --record stores it", freq=radio.freq)
    check_range("transfer", transfer, 1, 1000)
    check_range("timeout", timeout, 0, 1e9)
    if stream_rate is not None:
        checked_rate("stream_rate", stream_rate)
    if is_stdout(record):
        raise ValueError(f"record is {record!r}; it must name a file")

    failures = Failures()
    with contextlib.ExitStack() as stack:
        draft = None if out is None else stack.enter_context(contextlib.closing(Draft(out)))
        source: Any
        freq = radio.freq
        if in_ is not None:
            source, tuning = receiver_flags.open_recording(
                in_,
                sample_type,
                flags,
                stream_rate=stream_rate,
                freq=freq,
                shift=shift,
                swap_iq=swap_iq,
                channel=stream_channel,
            )
            stack.enter_context(source)
            refuse_overwriting([Path(in_), *source.paths], [Path(out or "")])
            freq = source.freq_hz or freq
        else:
            w = flags.waveform()
            if zmq is not None:
                source = stack.enter_context(zeromq.ZmqSource(zmq, pub_sub))
            else:
                source = radio.source_for(w, stream_rate, stream_channel or 0, shift)
            tuning = Tuning(w, source.sample_rate or stream_rate or w.sample_rate, shift, swap_iq)
            cure = "check --stream-rate and the waveform's flags"
            check_rates(w, tuning.rate, "the stream's", radio.rate_cure if radio.given else cure)
            receiver_flags.check_shift(shift, tuning.rate)
        w, rate = tuning.waveform, tuning.rate
        listener = tuning.listener(
            keep_failed=True, live=radio.given, **dataclasses.asdict(options)
        )
        feedback = None if reports is None else stack.enter_context(zeromq.ReportPublisher(reports))
        recorder, recording = None, stack.enter_context(contextlib.ExitStack())
        if record is not None:
            recorder = recording.enter_context(RecordingWriter(record, w, None, rate, freq))
            refuse_overwriting(getattr(source, "paths", []), recorder.paths)
            if out is not None and Path(out).resolve() in [p.resolve() for p in recorder.paths]:
                raise ValueError(f"{out} is named by both --out and --record")
        assembler = LiveAssembler(draft, warn) if stream else Assembler(draft, transfer, warn)
        witness = Witness(rate / w.sample_rate)
        with failures.held(), source if radio.given else contextlib.nullcontext():
            if in_ is None:
                warn("listening")
            receive(
                source,
                listener,
                assembler,
                witness,
                rate=rate,
                timeout_s=timeout if in_ is None else None,
                reports=feedback,
                recorder=recorder,
                report=warn,
            )
        if not witness.has_seen_any:
            failures.raise_first()  # an older recording is worth more than an empty one
        # Plain packets have no end of their own, so Ctrl-C is how a live stream of them ends.
        ends_early = in_ is not None and (failures.interrupted or source.ends_early)
        written = None
        with failures.held():
            written = assembler.finish(listener.failed_frames, ends_early or bool(failures.errors))
        with failures.held():
            recording.close()

    notes = source.notes + ([] if stream else _transfer_notes(assembler, transfer, written))
    notes += _host_notes(listener) + diagnose(
        witness,
        listener,
        rate_known=bool(stream_rate or source.sample_rate),
        type_in_doubt=in_ is not None and source.type_in_doubt,
        tuned_hz=tuning.shift_hz - shift,
        others=receiver_flags.other_channels(source, in_, sample_type, stream_channel),
    )
    for note in notes:
        warn(note)
    summary = _summary(assembler) | receiver_flags.signal_facts(listener)
    summary |= {"out": written, "notes": notes} | source.facts()
    if as_json:
        print_json(summary)
    else:
        with contextlib.redirect_stdout(sys.stderr if is_stdout(out) else sys.stdout):
            print_fields(_rows(summary, listener))
    failures.raise_first()
    raise typer.Exit(1 if summary["missing"] else 0)


def _summary(assembler: Assembler | LiveAssembler) -> dict[str, Any]:
    result = assembler.result
    missing = result.missing()
    return {
        "packets": result.packets,
        "missing": list(itertools.islice(itertools.chain(*missing), _MAX_LISTED)),
        "missing_count": sum(map(len, missing)),
        "expected": result.count,
        "complete": False if missing else result.complete,
        "bytes": result.bytes,
        "duplicates": result.duplicates,
        "transfers": assembler.transfers,
        "other_packets": assembler.other_packets,
    }


def _host_notes(listener: Listener) -> list[str]:
    from ..radio.devices import HOST_CURE

    count = listener.receiver.counters["given_up"]
    return [
        f"the host had no time to finish {count} hard frames, and gave them up to keep pace with "
        f"the radio. That is not the link's fault; {HOST_CURE}"
    ] * bool(count)


def _transfer_notes(
    assembler: Assembler | LiveAssembler, wanted: int | None, written: Path | None
) -> list[str]:
    result, notes = assembler.result, []
    if assembler.transfers > 1 or (wanted or 0) > assembler.transfers:
        notes.append(
            f"there are {assembler.transfers} transfers, and number {wanted or 1} was asked for; "
            "--transfer chooses"
        )
    if assembler.other_packets:
        notes.append(f"packets that are not part of this file: {assembler.other_packets}")
    if assembler.plain:
        notes.append("these packets are not from a transfer, so a loss at the end would not show")
    if (missing := result.missing()) and result.packets:
        unknown = "" if result.count or assembler.plain else " and any after: the end was not seen"
        notes.append(f"missing packets, counted from 0: {receiver_flags.runs(missing)}{unknown}")
        if written is not None and written.suffix == ".partial":
            notes.append(f"the file is incomplete; what arrived is in {written}")
        elif written is not None and not assembler.plain:
            notes.append("the output is incomplete: it stops at the first missing packet")
    return notes


def _rows(summary: dict[str, Any], listener: Listener) -> list[tuple[str, str]]:
    expected = f" of {summary['expected']}" if summary["expected"] else ""
    return [
        receiver_flags.waveform_row(listener),
        ("Received", f"{summary['bytes']} bytes in {summary['packets']}{expected} packets"),
        *receiver_flags.signal_rows(listener),
        *radio_flags.radio_rows(summary),
        *[("Wrote", str(summary["out"]))] * (summary["out"] is not None),
    ]
