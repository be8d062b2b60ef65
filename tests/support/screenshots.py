# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes pictures of examples: the canvas as grc-NAME.png, the running window as NAME-gui.png.

cd tests && ../.venv/bin/python -m support.screenshots FOLDER NAME...
"""

import sys
import tempfile
from pathlib import Path

from support import grc
from support.netns import isolated

SECONDS = 8  # for the spectra to settle, and the panel to have some history
_SHOOT = """
    import importlib

    graph = flowgraph()
    getattr(importlib.import_module(flowgraph.__module__), "snippets_main_after_init", id)(graph)
    start(graph).show()
    if flowgraph.__module__.endswith("_receiver"):
        name = flowgraph.__module__.replace("_receiver", "_transmitter")
        sender = start(getattr(importlib.import_module(name), name)())
    end = time.monotonic() + {seconds}
    wait_until(lambda: time.monotonic() > end)
    assert graph.grab().save({path!r})
"""


def main(folder, *names):
    folder = Path(folder).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        grc.draw_canvases([grc.EXAMPLES / f"{name}.grc" for name in names], folder, scratch)
        senders = [name.replace("_receiver", "_transmitter") for name in names]
        scripts = grc.compile_examples({*names, *senders}, Path(scratch))
        for name in names:
            if "PyQt5" in scripts[name].read_text():
                body = _SHOOT.format(seconds=SECONDS, path=str(folder / f"{name}-gui.png"))
                grc.drive(scripts[name], body, prefix=isolated())


if __name__ == "__main__":
    main(*sys.argv[1:])
