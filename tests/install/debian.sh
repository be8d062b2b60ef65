#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# sudo tests/install/debian.sh [--reuse] RELEASE [COMMAND...]
#
# Tries the committed tree on a minimal Debian, such as bookworm (12) or trixie (13), in a chroot.
# By default it runs `./run loopback` and `./run test`, each as the first command on a new system.
# --reuse carries on with the last system, and the packages that it has gained.
#
# It needs debootstrap and about 5 GB in $SEFDM_SYSTEMS, which may be deleted afterwards. Downloads
# and a compiler cache are kept there, so that later runs are quicker. DEBIAN_MIRROR names a mirror.
set -euo pipefail
root=$(readlink -f "$(dirname "$0")/../..")

fail() {
    echo "debian.sh: $1" >&2
    exit 2
}

reuse=false
[[ ${1:-} == --reuse ]] && reuse=true && shift
[[ ${1:-} =~ ^[a-z]+$ ]] || fail "name a release, such as bookworm or trixie"
((EUID == 0)) || fail "a chroot needs root: run this with sudo"
command -v debootstrap >/dev/null || fail "debootstrap is missing: apt install debootstrap"
release=$1
shift
home=${SEFDM_SYSTEMS:-/var/tmp/sefdm-debian}/$release
system=$home/system

bootstrap() {
    [[ -d $home/clean ]] && return
    rm -rf --one-file-system "$home/unfinished"
    mkdir -p "$home"
    debootstrap --variant=minbase "$release" "$home/unfinished" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
    mv "$home/unfinished" "$home/clean"
}

renew_system() {
    rm -rf --one-file-system "$system"
    cp -a "$home/clean" "$system"
    # No package starts a service, and none waits for the disk.
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$system/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$system/etc/dpkg/dpkg.cfg.d/unsafe-io"
    cp -L /etc/resolv.conf /etc/hosts "$system/etc"
    # pip trusts what this computer trusts, which matters behind a proxy.
    cp -L /etc/ssl/certs/ca-certificates.crt "$system/etc/host-certificates.crt"
}

# Keeps .venv and build, which only --reuse can have left there.
copy_tree() {
    mkdir -p "$system/gr-sefdm"
    find "$system/gr-sefdm" -mindepth 1 -maxdepth 1 ! -name .venv ! -name build -exec rm -rf {} +
    git -c safe.directory="$root" -C "$root" archive HEAD | tar -x -C "$system/gr-sefdm"
}

# The mounts and processes are in namespaces of their own, so none outlives the command.
inside() {
    local name passed=()
    for name in http_proxy https_proxy no_proxy PIP_INDEX_URL CMAKE_BUILD_PARALLEL_LEVEL; do
        [[ -z ${!name:-} ]] || passed+=("$name=${!name}")
    done
    mkdir -p "$home"/{archives/partial,cache} "$system/root/.cache"
    # shellcheck disable=SC2016  # the inner shell expands these
    unshare --mount --pid --fork --kill-child bash -ec '
        mount --bind "$0/system" "$0/system"
        cd "$0/system"
        mount -t proc proc proc
        mount --rbind /dev dev
        mount -t sysfs -o ro sysfs sys
        mount --bind ../archives var/cache/apt/archives
        mount --bind ../cache root/.cache
        chroot . "$@"' "$home" \
        env -i -C /gr-sefdm HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin "${passed[@]}" \
        PIP_CERT=/etc/host-certificates.crt CI=true SEFDM_WERROR=ON \
        SEFDM_UNITY=ON SEFDM_EXTRA_PACKAGES=ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache "$@"
}

try() {
    echo "== $release: $*"
    { $reuse && [[ -d $system ]]; } || renew_system
    copy_tree
    inside "$@"
}

bootstrap
if (($#)); then
    try "$@"
else
    try ./run loopback
    try ./run test
fi
echo "== $release passes"
