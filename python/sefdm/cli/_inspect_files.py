# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that `sefdm inspect` writes, which appear once the recording has been read."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Self

import numpy as np

from .. import dsp
from ..radio import RecordingReader, RecordingWriter
from ..radio.inspection import LINK_TYPES, PcapWriter, Survey
from ..radio.recordings import annotate_in_place
from ..radio.stream import Draft, Samples, Tuning, is_stdout, refuse_overwriting
from ._inspect_plot import Picture
from ._output import Failures


class Files:
    """Each name is None if that file is not wanted. Call `open` inside a `with` block."""

    def __init__(
        self,
        *,
        plot: str | None,
        taps: str | None,
        pcap: str | None,
        pcap_link: str,
        sigmf: str | None,
        annotate: bool,
    ) -> None:
        self._names = {"plot": plot, "taps": taps, "pcap": pcap}
        for flag, name in (self._names | {"sigmf": sigmf}).items():
            if is_stdout(name):
                raise ValueError(f"{flag} is {name!r}; it must name a file")
        if pcap_link not in LINK_TYPES:
            allowed = ", ".join(LINK_TYPES)
            raise ValueError(f"pcap_link is {pcap_link!r}; it must be one of {allowed}")
        if taps is not None and not taps.lower().endswith(".npy"):
            raise ValueError(f"taps is {taps!r}; its name must end in .npy")
        self._pcap_link, self._sigmf, self._annotate = pcap_link, sigmf, annotate
        self._stack = contextlib.ExitStack()
        self._drafts: dict[str, Draft] = {}
        self._picture: Picture | None = None
        self._capture: PcapWriter | None = None
        self._copy: RecordingWriter | None = None
        self.written: list[Path] = []
        self.lacks_taps = False  # whether they were wanted, and no frame showed any

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Discards what `finish` has not written."""
        self._stack.close()

    def open(
        self, name: str, source: RecordingReader, tuning: Tuning, centre_hz: float | None
    ) -> None:
        """Refuses now whatever could not be written at the end. `name` is that of `source`."""
        self._title, self._source = Path(name).name, source
        self._rate, self._centre_hz = tuning.rate, centre_hz
        if self._annotate and source.sigmf_meta_path is None:
            raise ValueError(
                f"{name} has no .sigmf-meta file to annotate; --sigmf saves an annotated copy"
            )
        if (plot := self._names["plot"]) is not None:
            self._picture = Picture(plot, tuning)
        outputs = []
        for flag, path in self._names.items():
            if path is not None:
                self._drafts[flag] = self._stack.enter_context(contextlib.closing(Draft(path)))
                outputs.append(self._drafts[flag].path)
        if self._sigmf is not None:
            copy = RecordingWriter(self._sigmf, tuning.waveform, None, tuning.rate, centre_hz)
            self._copy = copy
            self._stack.callback(copy.discard)
            if copy.raw:
                raise ValueError(
                    f"sigmf is {self._sigmf!r}, which names a format without annotations"
                )
            outputs += copy.paths
        refuse_overwriting([Path(name), *source.paths], outputs)
        _refuse_repeats(outputs)
        if "pcap" in self._drafts:
            self._capture = PcapWriter(self._drafts["pcap"].file, self._pcap_link)

    def add_samples(self, piece: Samples) -> None:
        if self._picture is not None:
            self._picture.spectrogram.add(piece)
        if self._copy is not None:
            self._copy.write(piece)

    def add_packets(self, packets: list[dsp.Packet]) -> None:
        for packet in packets:
            if self._capture is not None and packet.crc_ok:
                self._capture.write(packet.payload, packet.index / self._rate)

    def finish(self, survey: Survey, failures: Failures) -> None:
        """A file that cannot be written does not cost the others."""
        for flag, draft in self._drafts.items():
            with failures.held():
                if flag == "plot" and self._picture is not None:
                    self._picture.save(draft.file, self._title, survey)
                if flag == "taps" and not self._save_taps(draft, survey.channels()):
                    continue
                draft.commit()
                self.written.append(draft.path)
        if self._copy is not None:
            with failures.held():
                with self._copy:
                    self._copy.annotate(survey.annotations(self._centre_hz))
                self.written += self._copy.paths
        if self._annotate and (meta_path := self._source.sigmf_meta_path) is not None:
            with failures.held():
                annotate_in_place(meta_path, survey.annotations(self._source.freq_hz))
                self.written.append(meta_path)

    def _save_taps(self, draft: Draft, table: Samples) -> bool:
        self.lacks_taps = not table.size
        np.save(stored := io.BytesIO(), table)  # NumPy cannot save straight to a pipe
        if table.size:
            draft.file.write(stored.getvalue())
        return not self.lacks_taps


def _refuse_repeats(outputs: list[Path]) -> None:
    resolved = [path.resolve() for path in outputs]
    for path in outputs:
        if resolved.count(path.resolve()) > 1:
            raise ValueError(f"{path} is named for two outputs")
