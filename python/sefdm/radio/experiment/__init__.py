# SPDX-License-Identifier: GPL-3.0-or-later
"""Known payloads through a USRP and back: one exchange, or a curve of error rates."""

from ._duplex import check_job, open_duplex, usrp_loopback
from ._measurement import choose_gains, schemes, step_gains
from ._result import LinkResult

__all__ = [
    "LinkResult",
    "check_job",
    "choose_gains",
    "open_duplex",
    "schemes",
    "step_gains",
    "usrp_loopback",
]
