#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Cross-compiles the kernels for arm64, and passes packets through them under QEMU.
#
# It needs Debian with the packages that `./run` installs, for their headers, and also
# g++-aarch64-linux-gnu and qemu-user. The arm64 libraries are unpacked into build/arm64, so it
# changes nothing on the system and needs no root.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build/arm64
sysroot=$work/sysroot
libraries=$sysroot/usr/lib/aarch64-linux-gnu:$sysroot/lib/aarch64-linux-gnu

for tool in aarch64-linux-gnu-g++ qemu-aarch64; do
    command -v $tool >/dev/null && continue
    echo "arm64.sh: $tool is missing: apt install g++-aarch64-linux-gnu qemu-user" >&2
    exit 2
done

fetch_libraries() {
    local fft archive
    fft=$(dpkg-query -W -f '${Package}\n' 'libgnuradio-fft3*' | sort -V | tail -n 1)
    mkdir -p "$work"/apt/{lists,archives}/partial
    : >"$work/apt/status"
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status"
        -o Dir::Cache="$work/apt" -o APT::Sandbox::User="$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends "$fft"
    for archive in "$work"/apt/archives/*.deb; do
        dpkg-deb -x "$archive" "$work/unpacking"
    done
    mv "$work/unpacking" "$sysroot"
}

build() {
    local found=$sysroot/usr/lib/aarch64-linux-gnu
    cmake -S tests/install/arm64 -B "$work/kernels" -G Ninja --log-level=WARNING \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DLIBRARY_DIR="$found" \
        -DCMAKE_EXE_LINKER_FLAGS="-Wl,-rpath-link,$libraries"
    cmake --build "$work/kernels" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" -- --quiet
}

# Frames that release 0.1.0 made on x86-64, as text: a waveform, a length, then I and Q.
stored_frames() {
    /usr/bin/python3 - <<'PYTHON'
import json, numpy
for waveform, iq in numpy.load("tests/release/data/0.1.0/frames.npz").items():
    print(*json.loads(waveform).values(), len(iq) // 2, *iq)
PYTHON
}

[[ -d $sysroot ]] || fetch_libraries
build
stored_frames | qemu-aarch64 -L "$sysroot" -E LD_LIBRARY_PATH="$libraries" "$work/kernels/packets"
