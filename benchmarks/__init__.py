# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-sefdm beside its peers. docs/performance.md gives the method."""
