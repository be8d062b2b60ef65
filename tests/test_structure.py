# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels' folders and the Python modules depend on each other in one direction only."""

import ast
import graphlib
import importlib.util
import os
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Lowest first. A folder includes only from itself and those before it.
KERNEL_ORDER = [
    *("common", "waveform", "coding", "framing", "channel", "alignment", "detection"),
    *("equalisation", "sync", "frontend", "observation", "decoding", "link", "sim"),
]
PYTHON_LEVELS = {
    "reference": 1,
    "dsp": 1,
    "design": 2,
    "mac": 2,
    "blocks": 2,
    "sim": 3,
    "radio": 3,
    "cli": 4,
}


def kernel_folder(path, root):
    """None for a file that is not a kernel, such as a block."""
    if path.parent == root / "include/gnuradio/sefdm/dsp":
        # A public header goes with its source. waveform.h also has the types that all folders use.
        sources = [] if path.stem == "waveform" else root.glob(f"lib/dsp/*/{path.stem}.cc")
        return next((source.parent.name for source in sources), "common")
    return path.relative_to(root).parts[2] if path.is_relative_to(root / "lib/dsp") else None


def upward_includes(root):
    sources = [*root.glob("lib/dsp/**/*.*"), *root.glob("include/gnuradio/sefdm/dsp/*.h")]
    for source in sources:
        allowed = KERNEL_ORDER[: KERNEL_ORDER.index(kernel_folder(source, root)) + 1]
        for name in re.findall(r'^\s*#\s*include\s*["<](.*?)[">]', source.read_text(), re.M):
            places = (source.parent, root / "lib", root / "include")
            paths = [Path(os.path.normpath(place / name)) for place in places]
            if any(p.is_file() and kernel_folder(p, root) not in allowed for p in paths):
                yield f"{source.relative_to(root)} includes {name}"


def python_imports(package):
    """Each module's imports from the package, those inside functions too."""
    modules = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in [*package.rglob("*.py"), *package.glob("*.pyi")]
    }
    graph = {name.removesuffix(".__init__"): set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                base = importlib.util.resolve_name(relative, name.rpartition(".")[0])
                targets = [f"{base}.{alias.name}" for alias in node.names]
            else:
                targets = [alias.name for alias in node.names] if type(node) is ast.Import else []
            for target in (target.removeprefix("gnuradio.") for target in targets):
                module = target if target in graph else target.rpartition(".")[0]
                graph[name.removesuffix(".__init__")] |= {module} & graph.keys()
    return graph


def circle(graph):
    """One circle among modules, or among packages that stand side by side, or None."""
    order = graphlib.TopologicalSorter(graph)
    packages = graphlib.TopologicalSorter()
    for module, imported in graph.items():
        for other in imported:
            a, b = module.split("."), other.split(".")
            shared = len(os.path.commonprefix([a, b]))
            if shared < min(len(a), len(b)):
                packages.add(".".join(a[: shared + 1]), ".".join(b[: shared + 1]))
    try:
        order.prepare()
        packages.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_kernels_include_only_downwards():
    assert not list(upward_includes(ROOT))


def test_python_modules_form_no_circle():
    assert circle(python_imports(ROOT / "python/sefdm")) is None


def test_python_imports_point_downwards():
    def level(module):
        return PYTHON_LEVELS.get(module.split(".")[1], 0)

    graph = python_imports(ROOT / "python/sefdm")
    del graph["sefdm"], graph["sefdm.__main__"]  # the two ways in
    edges = [(a, b) for a in graph for b in graph[a] - {"sefdm"}]
    assert len(edges) > len(graph)
    assert not [(a, b) for a, b in edges if level(a) < level(b)]


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(
    "files",
    [
        {"a.py": "from .b import x", "b.py": "def f():\n    from . import a"},
        {"a.py": "import gnuradio.sefdm.b", "b.py": "from gnuradio.sefdm.a import x"},
        {"p/__init__.py": "from .a import x", "p/a.py": "from . import y"},
        {"p/a.py": "from ..q import a", "q/a.py": "", "q/b.py": "from ..p.a import x"},
    ],
    ids=["in-a-function", "absolute", "through-init", "between-packages"],
)
def test_a_python_circle_would_be_found(files, tmp_path):
    write(tmp_path / "sefdm", files)
    assert circle(python_imports(tmp_path / "sefdm"))


def test_an_upward_include_would_be_found(tmp_path):
    upward = ["dsp/link/a.h", "../link/a.h", "blocks/a.h", "gnuradio/sefdm/dsp/receiver.h"]
    files = ["lib/dsp/link/a.h", "lib/dsp/common/a.h", "lib/blocks/a.h"]
    files += [f"include/{upward[3]}", "lib/dsp/link/receiver.cc"]
    text = "".join(f'#include "{name}"\n' for name in [*upward, "dsp/common/a.h"])
    write(tmp_path, dict.fromkeys(files, "") | {"lib/dsp/sync/b.cc": text})
    assert [line.split()[-1] for line in upward_includes(tmp_path)] == upward
