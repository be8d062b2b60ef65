# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled module is private. The wrappers around it carry the types.
from typing import Any

def __getattr__(name: str) -> Any: ...
