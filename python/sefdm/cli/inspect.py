# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm inspect`: a recording's frames, as a table, a picture and files for other tools."""

from __future__ import annotations

import contextlib
import dataclasses
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from . import _radio_options as radio_flags
from . import _receiver_flags as receiver_flags
from ._output import JsonFlag, print_fields, print_json, warn
from ._waveform_flags import WaveformFlags, waveform_flags

if TYPE_CHECKING:
    from ..radio.inspection import Frame


def _file(help: str, metavar: str = "FILE") -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


@waveform_flags
def command(
    flags: WaveformFlags,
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
    detector: receiver_flags.Detector = None,
    receiver: receiver_flags.Receiver = "joint",
    max_offset: receiver_flags.MaxOffset = 4.0,
    iterations: receiver_flags.Iterations = None,
    threads: receiver_flags.Threads = 1,
    as_json: JsonFlag = False,
) -> None:
    """List the frames in a recording, the failed ones too, and say why they failed."""
    from ..radio import RecordingWriter
    from ..radio.diagnosis import Witness, diagnose
    from ..radio.inspection import LINK_TYPES, PcapWriter, Survey
    from ..radio.recordings import annotate_in_place
    from ..radio.stream import Draft, is_stdout
    from ._inspect_plot import Picture

    outputs = {"plot": plot, "taps": taps, "pcap": pcap, "sigmf": sigmf}
    for name, path in outputs.items():
        if is_stdout(path):
            raise ValueError(f"{name} is {path!r}; it must name a file")
    if pcap_link not in LINK_TYPES:
        raise ValueError(f"pcap_link is {pcap_link!r}; it must be one of {', '.join(LINK_TYPES)}")
    if taps is not None and not taps.lower().endswith(".npy"):
        raise ValueError(f"taps is {taps!r}; its name must end in .npy")

    with contextlib.ExitStack() as stack:
        where: dict[str, Any] = {"stream_rate": stream_rate, "freq": freq, "shift": shift}
        source, tuning = receiver_flags.open_recording(
            recording, sample_type, flags, swap_iq=swap_iq, **where
        )
        stack.enter_context(source)
        if annotate and source.sigmf_meta_path is None:
            raise ValueError(
                f"{recording} has no .sigmf-meta file to annotate; --sigmf saves an annotated copy"
            )
        picture = None if plot is None else Picture(plot, tuning)
        drafts = {
            name: stack.enter_context(contextlib.closing(Draft(path)))
            for name, path in outputs.items()
            if path is not None and name != "sigmf"
        }
        written = [draft.path for draft in drafts.values()]
        centre_hz = source.freq_hz or freq
        copy = None
        if sigmf is not None:
            copy = stack.enter_context(
                RecordingWriter(sigmf, tuning.waveform, None, tuning.rate, centre_hz)
            )
            if copy.raw:
                raise ValueError(f"sigmf is {sigmf!r}, which names a format without annotations")
            written += copy.paths
        _refuse_clashes([Path(recording), *source.paths], written)

        options: dict[str, Any] = {"detector": detector, "receiver": receiver, "threads": threads}
        options |= {"max_offset": max_offset, "iterations": iterations}
        survey = Survey(tuning, keep_taps=bool(plot or taps), keep_symbols=bool(plot), **options)
        witness = Witness(tuning.rate / tuning.waveform.sample_rate)
        capture = None if pcap is None else PcapWriter(drafts["pcap"].file, pcap_link)

        def hear(piece: np.ndarray | None) -> None:
            for packet in survey.hear(piece):
                if capture is not None and packet.crc_ok:
                    capture.write(packet.payload, packet.index / tuning.rate)

        for piece in source:
            hear(piece)
            witness.see(piece)
            if picture is not None:
                picture.spectrogram.add(piece)
            if copy is not None:
                copy.write(piece)
        hear(None)

        notes = source.notes + diagnose(
            witness,
            survey.listener,
            rate_known=bool(stream_rate or source.sample_rate),
            type_in_doubt=source.type_in_doubt,
            tuned_hz=tuning.shift_hz - shift,
        )
        if picture is not None:
            picture.save(drafts["plot"].file, Path(recording).name, survey)
        if taps is not None:
            if (table := survey.channels()).size:
                np.save(stored := io.BytesIO(), table)
                drafts["taps"].file.write(stored.getvalue())
            else:
                notes.append(f"no frame showed its channel, so {taps} was not written")
                written.remove(drafts.pop("taps").path)
        if copy is not None:
            copy.annotate(survey.annotations(centre_hz))
        if annotate and source.sigmf_meta_path is not None:
            annotate_in_place(source.sigmf_meta_path, survey.annotations(source.freq_hz))
            written.append(source.sigmf_meta_path)
        for draft in drafts.values():
            draft.commit()

    if as_json:
        summary = {"frames": [dataclasses.asdict(frame) for frame in survey.frames]}
        facts = receiver_flags.signal_facts(survey.listener) | source.facts()
        print_json(summary | facts | {"freq_hz": source.freq_hz, "files": written, "notes": notes})
    else:
        _print_table(survey.frames)
        print_fields(_rows(source, survey, written))
    for note in notes:
        warn(note)
    raise typer.Exit(1 if taps is not None and "taps" not in drafts else 0)


def _refuse_clashes(inputs: list[Path], outputs: list[Path]) -> None:
    from ..radio.stream import refuse_overwriting

    refuse_overwriting(inputs, outputs)
    resolved = [path.resolve() for path in outputs]
    for path in outputs:
        if resolved.count(path.resolve()) > 1:
            raise ValueError(f"{path} is named for two outputs")


def _print_table(frames: list[Frame]) -> None:
    if not frames:
        return
    line = "{:>10}  {:>11}  {:>8}  {:>11}  {:>6}  {:<10}  {:<8}  {:>5}  {}".format
    titles = ("Sample", "Time (s)", "SNR (dB)", "Offset (Hz)", "Number", "Modulation", "Code")
    print(line(*titles, "Bytes", "Result"))
    for f in frames:
        header = ("-" if v is None else v for v in (f.sequence, f.modulation, f.fec, f.bytes))
        print(
            line(f.index, f"{f.time_s:.6f}", f"{f.snr_db:.1f}", round(f.cfo_hz), *header, f.result)
        )
    print()


def _rows(source: Any, survey: Any, written: list[Path]) -> list[tuple[str, str]]:
    listener = survey.listener
    seconds = listener.samples / listener.tuning.rate
    held = f"{source.container}, {source.facts()['format']}, {listener.samples} samples"
    held += f" ({seconds:.4g} s)" + (
        f" at {source.freq_hz / 1e6:.10g} MHz" if source.freq_hz else ""
    )
    good = sum(frame.crc_ok for frame in survey.frames)
    return [
        ("Recording", held),
        receiver_flags.waveform_row(listener),
        ("Frames", f"{good} good of {len(survey.frames)}"),
        *receiver_flags.signal_rows(listener),
        *[("Wrote", ", ".join(map(str, written)))] * bool(written),
    ]
