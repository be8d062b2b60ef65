# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm inspect`: a recording's frames, as a table, a picture and files for other tools."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _radio_options as radio_flags
from . import _receiver_flags as receiver_flags
from ._output import Failures, JsonFlag, print_fields, print_json, warn, warn_ignored
from ._receiver_flags import ReceiverOptions, receiver_options
from ._waveform_flags import WaveformFlags, waveform_flags

if TYPE_CHECKING:
    from ..radio import RecordingReader
    from ..radio.inspection import Frame, Survey


def _file(help: str, metavar: str = "FILE") -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


@waveform_flags
@receiver_options
def command(
    flags: WaveformFlags,
    options: ReceiverOptions,
    recording: Annotated[
        str, typer.Argument(metavar="REC", help="A recording in any format that rx reads.")
    ],
    plot: Annotated[
        str | None, _file("Save the spectrogram, channel and constellation as PNG, SVG or PDF.")
    ] = None,
    taps: Annotated[
        str | None, _file("Save each frame's channel as a row of a .npy, for ber --channel.")
    ] = None,
    pcap: Annotated[str | None, _file("Save the good payloads as a packet capture.")] = None,
    pcap_link: Annotated[
        str, typer.Option(metavar="NAME", help="What the payloads are: user, ip or ethernet.")
    ] = "user",
    annotate: Annotated[
        bool, typer.Option("--annotate", help="Add the frames to the recording's SigMF metadata.")
    ] = False,
    sigmf: Annotated[
        str | None, _file("Save a SigMF copy of the recording, with its frames annotated.", "REC")
    ] = None,
    sample_type: radio_flags.Format = None,
    stream_rate: radio_flags.StreamRate = None,
    freq: Annotated[
        float | None, _file("The signal's frequency, if it is not the recording's centre.", "HZ")
    ] = None,
    shift: receiver_flags.Shift = 0.0,
    swap_iq: receiver_flags.SwapIq = False,
    stream_channel: receiver_flags.StreamChannel = None,
    as_json: JsonFlag = False,
) -> None:
    """List the frames in a recording, the failed ones too, and say why they failed.

    If Ctrl-C or an error stops it, the frames so far are listed. Its files are then written only
    for a pipe, which cannot be read again. The exit status is 0 however many frames failed.

    With --json, `frames` has an object for each frame: `index` and `time_s` (its start), `snr_db`,
    `cfo_hz` (beyond any shift), `crc_ok`, and `failure` (header_error, unsupported, truncated or
    crc_error). Its other keys are null unless the header decoded and the whole frame arrived:
    `sequence`, `modulation`, `fec`, `pilot_spacing`, `bytes`, `aligned`, `length` (in samples),
    `rounds`, `leak_db` and `level_dbfs`. Beside `frames` are `missing_numbers` (how many the
    frames' numbers skip), `freq_hz` (the recording's centre), `files`, `notes`, and the keys of rx
    that describe the signal and the recording.
    """
    from ..radio.diagnosis import Witness, diagnose
    from ..radio.inspection import Survey
    from ._inspect_files import Files

    files = Files(
        plot=plot, taps=taps, pcap=pcap, pcap_link=pcap_link, sigmf=sigmf, annotate=annotate
    )
    if pcap is None and pcap_link != "user":
        warn_ignored("without --pcap", pcap_link=pcap_link)
    source, tuning = receiver_flags.open_recording(
        recording,
        sample_type,
        flags,
        stream_rate=stream_rate,
        freq=freq,
        shift=shift,
        swap_iq=swap_iq,
        channel=stream_channel,
    )
    failures = Failures()
    with source, files:
        files.open(recording, source, tuning, source.freq_hz or freq)
        survey = Survey(
            tuning,
            keep_taps=bool(plot or taps),
            keep_symbols=bool(plot),
            **dataclasses.asdict(options),
        )
        witness = Witness(tuning.rate / tuning.waveform.sample_rate)
        with failures.held():
            for piece in source:
                files.add_packets(survey.hear(piece))
                files.add_samples(piece)
                witness.see(piece)
        with failures.held():
            files.add_packets(survey.hear(None))
        stopped = failures.interrupted or bool(failures.errors)
        if not (stopped and all(path.is_file() for path in source.paths)):
            files.finish(survey, failures)

    notes = source.notes + diagnose(
        witness,
        survey.listener,
        rate_known=bool(stream_rate or source.sample_rate),
        type_in_doubt=source.type_in_doubt,
        tuned_hz=tuning.shift_hz - shift,
        others=receiver_flags.other_channels(source, recording, sample_type, stream_channel),
    )
    if files.lacks_taps:
        notes.append(f"no frame showed its channel, so {taps} was not written")
    if as_json:
        summary: dict[str, Any] = {"frames": [dataclasses.asdict(frame) for frame in survey.frames]}
        summary |= receiver_flags.signal_facts(survey.listener) | source.facts()
        summary["missing_numbers"] = sum(map(len, survey.numbering().gaps))
        print_json(summary | {"freq_hz": source.freq_hz, "files": files.written, "notes": notes})
    else:
        _print_table(survey.frames)
        print_fields(_rows(source, survey, files.written))
    for note in notes:
        warn(note)
    failures.raise_first()
    raise typer.Exit(130 if failures.interrupted else int(files.lacks_taps))


def _print_table(frames: list[Frame]) -> None:
    if not frames:
        return
    line = "{:>10}  {:>9}  {:>8}  {:>12}  {:>11}  {:>6}  {:<10}  {:<11}  {:>5}  {}".format
    titles = ("Sample", "Time (s)", "SNR (dB)", "Level (dBFS)", "Offset (Hz)")
    print(line(*titles, "Number", "Modulation", "Code", "Bytes", "Result"))
    for f in frames:
        level = "-" if f.level_dbfs is None else f"{f.level_dbfs:.1f}"
        measured = (f.index, f"{f.time_s:.6f}", f"{f.snr_db:.1f}", level, round(f.cfo_hz))
        header = ("-" if v is None else v for v in (f.sequence, f.modulation, f.fec, f.bytes))
        print(line(*measured, *header, f.result))
    print()


def _numbering_rows(survey: Survey) -> list[tuple[str, str]]:
    gaps, steps_back = survey.numbering()
    parts = []
    if gaps:
        parts.append(f"{sum(map(len, gaps))} missing ({receiver_flags.runs(gaps)})")
    if steps_back:
        times = "once" if steps_back == 1 else f"{steps_back} times"
        parts.append(f"they go back {times}, as when a sender starts again or there are several")
    return [("Numbers", "; ".join(parts))] * bool(parts)


def _rows(source: RecordingReader, survey: Survey, written: list[Path]) -> list[tuple[str, str]]:
    listener = survey.listener
    seconds = listener.samples / listener.tuning.rate
    held = f"{source.container}, {source.facts()['format']}, {listener.samples} samples"
    held += f" ({seconds:.4g} s)"
    if source.freq_hz:
        held += f" at {source.freq_hz / 1e6:.10g} MHz"
    good = sum(frame.crc_ok for frame in survey.frames)
    return [
        ("Recording", held),
        receiver_flags.waveform_row(listener),
        ("Frames", f"{good} good of {len(survey.frames)}"),
        *_numbering_rows(survey),
        *receiver_flags.signal_rows(listener),
        *[("Wrote", ", ".join(map(str, written)))] * bool(written),
    ]
