# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes pictures of examples: the canvas as grc-NAME.png, the running window as NAME-gui.png.

In the folder tests, run `../.venv/bin/python -m support.screenshots FOLDER NAME...`.
"""

import sys
import tempfile
from pathlib import Path

from support import grc
from support.netns import isolated

SECONDS = 12  # for the spectra to settle, and the panel to have some history
FAR_ENDS = {  # the example, with its flags, that gives each of these something to hear
    "usrp_receiver": ["usrp_transmitter"],
    "soapy_receiver": ["soapy_transmitter"],
    "usrp_link": ["usrp_link", "--address=2"],
}
_SHOOT = """
    import importlib, subprocess

    graph = flowgraph()
    getattr(importlib.import_module(flowgraph.__module__), "snippets_main_after_init", id)(graph)
    start(graph).show()
    far_end = subprocess.Popen([sys.executable, *{far_end}]) if {far_end} else None
    end = time.monotonic() + {seconds}
    wait_until(lambda: time.monotonic() > end)
    saved = graph.grab().save({path!r})
    if far_end:
        far_end.kill()
    assert saved
"""


def main(folder, *names):
    folder = Path(folder).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        grc.draw_canvases([grc.EXAMPLES / f"{name}.grc" for name in names], folder, scratch)
        senders = [FAR_ENDS[name][0] for name in names if name in FAR_ENDS]
        scripts = grc.compile_examples({*names, *senders}, Path(scratch))
        for name in names:
            if "PyQt5" in scripts[name].read_text():
                far_end = ["-m", *FAR_ENDS[name]] if name in FAR_ENDS else []
                path = str(folder / f"{name}-gui.png")
                body = _SHOOT.format(seconds=SECONDS, path=path, far_end=far_end)
                grc.drive(scripts[name], body, prefix=isolated())


if __name__ == "__main__":
    main(*sys.argv[1:])
