# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` and `inspect` share: the receiver's flags, and finding the signal in a recording."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._names import listed
from ._flag_groups import flag_group
from ._radio_options import check_freq
from ._waveform_flags import WaveformFlags, describe

if TYPE_CHECKING:
    from ..radio import RecordingReader
    from ..radio.stream import Listener, Samples, Tuning

_MAX_SHOWN = 40  # runs of numbers, in one line

Shift = Annotated[
    float, typer.Option(metavar="HZ", help="How far above the stream's centre the signal lies.")
]
SwapIq = Annotated[
    bool, typer.Option("--swap-iq", help="Exchange I and Q, for a spectrum that is inverted.")
]
StreamChannel = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Which channel of a recording or a SoapySDR radio, from 0.  [default: 0]",
        show_default=False,
    ),
]
Detector = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"{listed('detector')}.", show_default=False)
]
Receiver = Annotated[str, typer.Option(metavar="NAME", help="joint, or the papers' one-tap.")]
MaxOffset = Annotated[
    float, typer.Option(help="The largest frequency offset, in OFDM subcarrier spacings.")
]
Iterations = Annotated[
    int | None,
    typer.Option(
        help="The most rounds between detector and decoder; 1 is one pass.  [default: chosen]",
        show_default=False,
    ),
]
RejectInterference = Annotated[
    bool,
    typer.Option(help="Filter out neighbouring signals, cancel tones and blank impulses."),
]
Threads = Annotated[int, typer.Option(help="Decode this many frames side by side.")]


@dataclasses.dataclass(frozen=True)
class ReceiverOptions:
    """Arguments of `dsp.Receiver`."""

    detector: Detector = None
    receiver: Receiver = "joint"
    max_offset: MaxOffset = 4.0
    iterations: Iterations = None
    threads: Threads = 1
    reject_interference: RejectInterference = True


#: Gives a command those flags, which arrive in its parameter `options: ReceiverOptions`.
receiver_options = flag_group("options", ReceiverOptions)


def open_recording(
    path: str,
    sample_type: str | None,
    flags: WaveformFlags,
    *,
    stream_rate: float | None,
    freq: float | None,
    shift: float,
    swap_iq: bool,
    channel: int | None,
) -> tuple[RecordingReader, Tuning]:
    """The recording, which the caller must close, and where the flags say that its signal is."""
    from ..radio import RecordingReader
    from ..radio.diagnosis import header_decodes
    from ..radio.stream import Tuning, check_rates, checked_rate

    check_freq(freq)
    if stream_rate is not None:
        checked_rate("stream_rate", stream_rate)

    def decodes(samples: Samples, stated_rate: float | None) -> bool:
        w = flags.waveform()
        rate = stream_rate or stated_rate or w.sample_rate
        return header_decodes(samples, Tuning(w, rate, shift, swap_iq))

    recording = RecordingReader(path, sample_type, check=decodes, channel=channel)
    try:
        w = flags.waveform(recording.waveform)
        rate = stream_rate or recording.sample_rate or w.sample_rate
        check_rates(w, rate, "the stream's", "check --stream-rate and the waveform's flags")
        shift += _tuned_hz(recording, freq, rate)
        check_shift(shift, rate)
    except ValueError:
        recording.close()
        raise
    return recording, Tuning(w, rate, shift, swap_iq)


def other_channels(
    recording: RecordingReader, path: str | None, sample_type: str | None, channel: int | None
) -> Iterator[tuple[int, RecordingReader]]:
    """Each channel that was not read, with its number. Only a file can be read again."""
    from ..radio import RecordingReader

    if path not in (None, "-") and all(part.is_file() for part in recording.paths):
        for other in sorted(set(range(recording.channels)) - {channel or 0}):
            with RecordingReader(str(path), sample_type, channel=other) as reader:
                yield other, reader


def _tuned_hz(recording: RecordingReader, freq: float | None, rate: float) -> float:
    if freq is None:
        return 0
    # Many tools write a centre of 0 for one that they do not know.
    if not (centre := recording.freq_hz):
        recording.notes.append(
            "the recording does not state its centre, so --freq is taken to be that; use --shift "
            "for a signal that lies elsewhere"
        )
        return 0
    if abs(freq - centre) > rate / 2:
        raise ValueError(
            f"freq is {freq / 1e6:.10g} MHz, but the recording covers only "
            f"{(centre - rate / 2) / 1e6:.10g} to {(centre + rate / 2) / 1e6:.10g} MHz"
        )
    return freq - centre


def check_shift(shift: float, rate: float) -> None:
    if not abs(shift) <= rate / 2:
        raise ValueError(
            f"shift is {shift:.10g} Hz, but a stream of {rate:.7g} samples a second reaches only "
            f"{rate / 2:.7g} Hz either side of its centre; is its --stream-rate higher?"
        )


def signal_facts(listener: Listener) -> dict[str, Any]:
    """The JSON keys that describe the stream and the signal in it."""
    snr_db, cfo_hz = listener.medians()
    tuning = listener.tuning
    return {
        "snr_db": snr_db,
        "cfo_hz": cfo_hz,
        "leak_db": listener.leak_db,
        "level_dbfs": listener.level_dbfs,
        "samples": listener.samples,
        "stream_rate": tuning.rate,
        "shift_hz": tuning.shift_hz,
        "swap_iq": tuning.swap_iq,
        "waveform": listener.waveform_heard.to_dict(),
        "counters": listener.receiver.counters,
    }


def waveform_row(listener: Listener) -> tuple[str, str]:
    tuning = listener.tuning
    parts = [describe(listener.waveform_heard)]
    if tuning.rate != tuning.waveform.sample_rate:
        parts.append(f"resampled from {tuning.rate / 1e6:.7g} Msps")
    if tuning.shift_hz:
        parts.append(f"{tuning.shift_hz / 1e3:+.7g} kHz from the centre")
    return "Waveform", ", ".join(parts + ["I and Q swapped"] * tuning.swap_iq)


def signal_rows(listener: Listener) -> list[tuple[str, str]]:
    from ..radio.diagnosis import conditions_met

    rows = []
    if len(listener.schemes) > 1:
        counts = (f"{n} of {m} with code {fec}" for (m, fec), n in listener.schemes.most_common())
        rows.append(("Headers", ", ".join(counts)))
    snr_db, cfo_hz = listener.medians()
    if snr_db is not None and cfo_hz is not None:
        level = f"level {listener.level_dbfs:.1f} dBFS"
        rows.append(("Signal", f"SNR {snr_db:.1f} dB, offset {round(cfo_hz)} Hz, {level}"))
    if met := conditions_met(listener):
        rows.append(("Met", "; ".join(condition.text for condition in met)))
    counters = listener.receiver.counters
    if bad := counters["bad_samples"]:
        rows.append(("Bad samples", f"{bad} were NaN, infinite or absurdly large, and read as 0"))
    names = ("header_errors", "crc_errors", "truncated", "unsupported")
    lost = [f"{name.replace('_', ' ')} {counters[name]}" for name in names if counters[name]]
    rows += [("Lost frames", ", ".join(lost))] * bool(lost)
    if given_up := counters["given_up"]:
        rows.append(("Host's limit", f"{given_up} frames given up for lack of time"))
    return rows


def runs(numbers: Sequence[range]) -> str:
    """Such as "0, 4, 8-9"."""
    names = [f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in numbers[:_MAX_SHOWN]]
    return ", ".join(names + ["..."] * (len(numbers) > _MAX_SHOWN))
