#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# tests/install/check.sh [cmake] [wheel] [git]
# Installs the committed tree in each way (by default all three), and uses it from elsewhere.
# Each way is a full build, with the folder and options of `./run`'s. So with
# CMAKE_CXX_COMPILER_LAUNCHER=ccache, none of them compiles what `./run` already has.
set -euo pipefail
root=$(readlink -f "$(dirname "$0")/../..")
python=${PYTHON:-/usr/bin/python3}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH GRC_BLOCKS_PATH LD_LIBRARY_PATH
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)} CMAKE_GENERATOR=Ninja
# pip would call the same compiler by another name, which ccache takes for another compiler.
export CXX=${CXX:-c++} CCACHE_BASEDIR=$work TMPDIR=$work
werror=SEFDM_WERROR=${SEFDM_WERROR:-OFF}
like_run=(--config-settings build-dir=build/run --config-settings "cmake.define.$werror")

quietly() {
    "$@" >"$work/log" 2>&1 || { cat "$work/log"; return 1; }
}

# Builds from a clone that is deleted afterwards, so that nothing installed can lean on the source.
from_clone() {
    git clone -q "$root" "$work/source"
    (cd "$work/source" && quietly "$@")
    rm -rf "$work/source"
}

# use SEFDM PYTHON: runs the main job and the doctor, and compiles an example with GRC.
use() {
    local found
    cd "$(mktemp -d -p "$work")"
    "$1" loopback --plot loopback.png
    "$1" doctor
    found=$("$1" grc --json |
        "$2" -c 'import json, sys; d = json.load(sys.stdin); print(d["blocks"], d["examples"]["loopback"], sep="\n")')
    HOME=$PWD GRC_BLOCKS_PATH=${found%%$'\n'*} quietly "$2" "$(command -v grcc)" "${found##*$'\n'}"
    grep -q 'sefdm.packet_tx' ./*.py
    cd "$work"
}

build_with_cmake() {
    cmake -B build/run -DPYTHON_EXECUTABLE="$python" "-D$werror" &&
        cmake --build build/run &&
        cmake --install build/run --prefix "$1"
}

check_cmake() {
    local prefix="$work/a prefix"
    from_clone build_with_cmake "$prefix"
    PYTHONPATH=$(echo "$prefix"/lib/python3*/*-packages) use "$prefix/bin/sefdm" "$python"
    quietly "$prefix/bin/sefdm" loopback --packets 1 # without PYTHONPATH
    quietly cmake -S "$root/tests/install/consumer" -B "$work/consumer" -DCMAKE_PREFIX_PATH="$prefix"
    quietly cmake --build "$work/consumer"
    "$work/consumer/consumer"
}

check_wheel() {
    "$python" -m venv --system-site-packages "$work/wheel"
    from_clone "$work/wheel/bin/pip" wheel --no-deps -w "$work/dist" . "${like_run[@]}"
    quietly "$work/wheel/bin/pip" install "$work"/dist/*.whl
    use "$work/wheel/bin/sefdm" "$work/wheel/bin/python"
}

check_git() {
    "$python" -m venv --system-site-packages "$work/git"
    quietly "$work/git/bin/pip" install "git+file://$root" "${like_run[@]}"
    use "$work/git/bin/sefdm" "$work/git/bin/python"
}

(($#)) || set -- cmake wheel git
for way in "$@"; do
    echo "== Installing with $way"
    "check_$way"
done
echo "== Every installation works"
