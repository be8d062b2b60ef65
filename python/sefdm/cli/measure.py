# SPDX-License-Identifier: GPL-3.0-or-later
"""`sefdm measure`: error rate against SNR on a USRP, by stepping the transmit gain."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _radio_options as radio_flags
from . import _receiver_flags as receiver_flags
from ._output import Failures, JsonFlag, print_json, refuse_plot_over, warn, warn_ignored
from ._values import parse_numbers
from ._waveform_flags import WaveformFlags, waveform_flags

if TYPE_CHECKING:
    from ..radio import LinkResult
    from ..sim import Curve


def _add_point(curve: Curve, gain_db: float, result: LinkResult, frame_bits: int) -> str:
    """Returns the point in words. A frame that was never heard counts as half wrong."""
    from ..sim import Point, Tally

    host = f"  (the host fell behind, so {result.resent} were sent again)" * bool(result.resent)
    if result.unjudged:
        host = f"  (the host fell behind, so {result.unjudged} are left out)"
    if not result.bits or result.snr_db is None:
        return "no frame was heard" + host
    lost = result.sent - len(result.frame_bit_errors)
    tally = Tally.of(result.frame_bit_errors + [frame_bits // 2] * lost, frame_bits)
    extra = {
        "tx_gain_db": gain_db,
        "delivered": result.delivered,
        "lost_frames": lost,
        "ber_heard": result.bit_errors / result.bits,
        "host_faults": result.unjudged,
        "resent": result.resent,
    }
    # Where no error is seen, the upper limit assumes failures like the curve's last ones.
    worst = [None] + [point.tally.worst_frame for point in curve.points if point.tally.errors]
    curve.points.append(Point(round(result.snr_db, 2), tally, extra, burst=worst[-1]))
    return (
        f"SNR {result.snr_db:5.1f} dB  BER {tally.ber:.2e}  "
        f"delivered {result.delivered} of {result.sent}{host}"
    )


@waveform_flags
def command(
    flags: WaveformFlags,
    usrp: radio_flags.Usrp = None,
    rx_usrp: Annotated[
        str | None, typer.Option(metavar="ARGS", help="A second USRP to receive with.")
    ] = None,
    freq: radio_flags.Freq = None,
    tx_gain: Annotated[
        str | None,
        typer.Option(
            metavar="DB",
            help="The gains to step through: FIRST:STEP:LAST, or a list.  "
            "[default: those that give an SNR of -3 to 9 dB]",
            show_default=False,
        ),
    ] = None,
    rx_gain: radio_flags.RxGain = None,
    tx_antenna: radio_flags.TxAntenna = None,
    rx_antenna: radio_flags.RxAntenna = None,
    lo_offset: radio_flags.LoOffset = None,
    clock_source: radio_flags.ClockSource = None,
    subdev: radio_flags.Subdev = None,
    stream_rate: radio_flags.StreamRate = None,
    packets: Annotated[int, typer.Option(help="Frames for each point.")] = 100,
    payload_len: Annotated[int, typer.Option(help="Bytes in each frame.")] = 100,
    detector: receiver_flags.Detector = None,
    receiver: Annotated[
        str, typer.Option(metavar="NAME", help="The paper's one-tap, or joint.")
    ] = "one-tap",
    iterations: receiver_flags.Iterations = None,
    threads: receiver_flags.Threads = 1,
    reject_interference: receiver_flags.RejectInterference = True,
    shaped: radio_flags.Shaped = False,
    seed: Annotated[int, typer.Option(help="Seed of the payloads.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the results as JSON or CSV.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an --out that exists.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curves as PNG, SVG or PDF.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure BER against SNR on a USRP, for CP-OFDM, CP-SEFDM and ZP-SEFDM.

    --alpha and --guard take lists. They default to 0.9,0.7 and cp,zp, as in the paper.

    A point's SNR is the median of the receiver's estimates, and a gain at which no frame was heard
    gives no point. Results are those of ber, with these columns added: `tx_gain_db`, `delivered`,
    `lost_frames` (never heard, and counted as half wrong), `ber_heard` (without those), `resent`
    (frames that the host spoiled) and `host_faults` (those that never had a clean try). Every frame
    gets the receiver's whole effort, so a slow host costs time and not errors. Ctrl-C or an error
    saves the finished points.
    """
    from .. import sim
    from ..radio import UsrpSettings
    from ..radio.devices import HOST_CURE, gain_range
    from ..radio.experiment import check_job, choose_gains, open_duplex, schemes, step_gains
    from ..radio.stream import Draft

    refuse_plot_over(plot, out)
    if out is not None and out.is_file() and out.stat().st_size and not overwrite:
        raise ValueError(f"{out} exists; name another file, or pass --overwrite")
    if out is None:
        warn_ignored("without --out", overwrite=overwrite)
    if usrp is None:
        raise ValueError("give --usrp ARGS; type=sefdm-sim rehearses without a radio")
    settings = UsrpSettings(
        usrp, freq, None, rx_gain, tx_antenna, rx_antenna, lo_offset, clock_source, subdev=subdev
    )
    gains = None if tx_gain is None else parse_numbers("tx_gain", tx_gain)
    single = WaveformFlags({k: v for k, v in flags.given.items() if k not in ("alpha", "guard")})
    w = single.waveform()
    waveforms = schemes(
        w, WaveformFlags({"alpha": "0.9,0.7", "guard": "cp,zp"} | flags.given).sweep()
    )
    if w.fec == "none":
        warn_ignored("without --fec", iterations=iterations)
    job: dict[str, Any] = {"packets": packets, "payload_len": payload_len, "seed": seed}
    job |= {"detector": detector, "receiver": receiver, "shaped": shaped}
    job |= {
        "iterations": iterations,
        "threads": threads,
        "reject_interference": reject_interference,
    }
    for scheme in waveforms.values():
        check_job(scheme, **job)
    if plot is not None:
        sim.check_plot_path(plot)
    for path in (out, plot):
        if path is not None and not path.is_fifo():
            Draft(path).close()  # fails now, and not after the measurement

    curves = {label: sim.Curve(label, scheme.to_dict()) for label, scheme in waveforms.items()}
    width, unjudged, failures = max(map(len, curves)), 0, Failures()
    results = sim.Results("snr_db", list(curves.values()), {"usrp": usrp, "rx_usrp": rx_usrp} | job)
    finished = False
    with failures.held(), open_duplex(w, settings, rx_usrp, stream_rate) as duplex:
        facts = duplex.facts()
        results.parameters |= {
            k: facts[k] for k in ("freq_hz", "rx_gain_db", "tx_antenna", "rx_antenna")
        }
        if gains is None:
            gains = choose_gains(duplex, next(iter(waveforms.values())), **job)
        middle_db = sum(gain_range(duplex.sink.block)) / 2
        if gains and not settings.is_software and max(gains) < middle_db:
            warn("Ettus advises a B200 to use at least half its gain range: add attenuation")
        for label, gain_db, result in step_gains(duplex, waveforms, gains, **job):
            unjudged += result.unjudged
            text = _add_point(curves[label], gain_db, result, 8 * payload_len)
            (warn if as_json else print)(f"{label:<{width}}  gain {gain_db:5.2f} dB  {text}")
        facts, finished = duplex.facts(), True
    if not results.rows():
        failures.raise_first()
    if results.rows() and out is not None:
        with failures.held():
            results.save(out)
    if results.rows() and plot is not None:
        title = f"{w.sample_rate / 1e6:g} Msps at {facts['freq_hz'] / 1e6:g} MHz"
        with failures.held():
            sim.plot(results, plot, "Software USRP" if settings.is_software else title)
    if as_json:
        print_json(results.rows())
    failures.raise_first()
    if not finished:
        raise typer.Exit(130)
    if unjudged or (not results.rows() and (facts["overflows"] or facts["underflows"])):
        warn(f"the host could not keep up with the radio, so frames are left out; {HOST_CURE}")
        raise typer.Exit(1)
    if not results.rows():
        warn("no frame was heard at any gain: raise --tx-gain or --rx-gain, and check the cables")
        raise typer.Exit(1)
