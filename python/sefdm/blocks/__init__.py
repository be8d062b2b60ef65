# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' Python side. Users reach them as `gnuradio.sefdm.<name>`."""
