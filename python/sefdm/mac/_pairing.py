# SPDX-License-Identifier: GPL-3.0-or-later
"""How two stations agree that a link begins, at the start and after either has restarted.

Each greets with a random token, and echoes the other's. A station takes up a link only when it
hears its own fresh token echoed, so an old or replayed greeting can never end a link that works.
"""

from __future__ import annotations

import random

from ._format import COUNTER_RANGE, Greeting


class Pairing:
    def __init__(self, rng: random.Random) -> None:
        self.confirmed = False  #: whether the far end is known to have taken up the link too
        self.owes_greeting = False
        self._rng = rng
        self._link: Greeting | None = None  # our token and the peer's
        self._fresh = self._draw()  # our token for the next link
        self._caller = 0  # the token of a station that is searching for us

    def _draw(self) -> int:
        return self._rng.randrange(1, COUNTER_RANGE)

    @property
    def linked(self) -> bool:
        return self._link is not None

    @property
    def key(self) -> int:
        """Starts the check of each frame of this link."""
        return self._link.token ^ self._link.echo if self._link else 0

    def hear(self, greeting: Greeting) -> bool:
        """Returns whether a new link begins."""
        if greeting.echo == self._fresh:
            self._link = Greeting(self._fresh, greeting.token, searching=False)
            self._fresh, self._caller = self._draw(), 0
            self.confirmed = self.owes_greeting = False
            return True
        if greeting.searching and not (self._link and greeting.token == self._link.echo):
            self._caller, self.owes_greeting = greeting.token, True
        return False

    def confirm(self) -> None:
        """A frame of the link was heard, so its peer is alive and is not the one searching."""
        self.confirmed, self._caller = True, 0

    def greetings(self, polling: bool) -> list[Greeting]:
        """What must go before the next frame. Each poll repeats what may have been lost."""
        wanted = [self._link] if self._link and not self.confirmed else []
        if not self._link or (self._caller and (self.owes_greeting or polling)):
            wanted.append(Greeting(self._fresh, self._caller, searching=not self._link))
        self.owes_greeting = False
        return wanted
