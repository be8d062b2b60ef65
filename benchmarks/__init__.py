# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of docs/results.md. Each is a function under `harness.benchmark`."""
