# Install or name what the system lacks. Sourced by scripts/setup, after python.sh.
# shellcheck shell=bash

# Three lists in step: each missing thing, its Debian package, and what dnf or zypper calls it.
missing=() debian=() rpm=()

lacks() { missing+=("$1") debian+=("$2") rpm+=("$3"); }

have() { command -v "$1" >/dev/null; }

check_platform() {
    local glibc
    glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc="no glibc"
    if [[ $(uname -sm) != "Linux x86_64" || $glibc != "glibc 2."* ]] ||
        (($(cut -d. -f2 <<<"$glibc") < 34)); then
        fail "the DOLFINx wheel needs Linux on x86-64 with glibc 2.34 or later, and this is" \
            "$(uname -sm) with $glibc. docs/install.md shows how to use conda or a container."
    fi
}

# Is the compiler that this Python builds extensions with there, with the C library's headers?
has_compiler() {
    local compiler
    compiler=${CC:-$("$1" -c 'import sysconfig; print(sysconfig.get_config_var("CC"))')}
    $compiler -fsyntax-only -x c - <<<'#include <stdio.h>' 2>/dev/null
}

# Add the missing libraries whose purpose in libraries.txt matches a pattern.
check_libraries() {
    local known library package purpose folder folders
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null | grep x86-64) || true
    IFS=: read -ra folders <<<"${LD_LIBRARY_PATH:-}"
    while read -r library package purpose; do
        [[ $library != "#"* && $purpose =~ ^($1)$ && $known != *"$library "* ]] || continue
        for folder in "${folders[@]}"; do
            if [[ -e $folder/$library ]]; then continue 2; fi
        done
        lacks "$library" "$package" "'$library()(64bit)'"
    done <scripts/libraries.txt
}

# Fill the lists with what this Python and this goal (run or dev) cannot do without.
check_required() {
    local python=$1 goal=$2 name
    missing=() debian=() rpm=()
    name=python$(python_version "$python")
    has_compiler "$python" || lacks "a C compiler" "gcc libc6-dev" gcc
    has_headers "$python" || lacks "Python's headers" "$name-dev" "$name-devel"
    [[ $python == .venv/* ]] || has_venv "$python" || lacks "Python's venv" "$name-venv" "$name-pip"
    if [[ $goal == dev ]]; then
        have git || lacks git git git
        check_libraries "solving|meshes|pictures"
    else
        check_libraries solving
    fi
}

check_optional() {
    missing=() debian=() rpm=()
    check_libraries "meshes|pictures"
}

# Run apt-get as root, if we may. The first argument says whether sudo may ask for a password.
apt_get() {
    local ask=$1 as_root=()
    shift
    if [[ ${SYSTEM_INSTALL:-yes} == no ]] || ! have apt-get; then return 1; fi
    if ((EUID != 0)); then
        have sudo || return 1
        [[ $ask == ask && -t 0 ]] || sudo -n true 2>/dev/null || return 1
        as_root=(sudo)
    fi
    say "${as_root[@]}" apt-get "$@"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

# One unreachable source fails the update, though the others may have what we need.
update_lists() {
    if [[ -z ${lists_updated:-} ]]; then apt_get "$1" update || true; fi
    lists_updated=yes
}

install_missing() {
    local packages
    read -ra packages <<<"${debian[*]}"
    update_lists "$1"
    apt_get "$1" install -y --no-install-recommends "${packages[@]}"
}

name_missing() {
    local list
    printf -v list '%s, ' "${missing[@]}"
    printf '%s. ' "${list%, }"
    if have apt-get; then
        printf 'Install with\n    sudo apt-get install %s' "${debian[*]}"
    elif have dnf || have zypper; then
        printf 'Install with\n    sudo %s install %s' "$(have dnf && echo dnf || echo zypper)" "${rpm[*]}"
    else
        printf "Install them with the system's package manager; Debian calls them %s." "${debian[*]}"
    fi
}

# Where the distribution's own Python is new enough, install it.
install_python() {
    local version
    update_lists ask
    version=$(LC_ALL=C apt-cache policy python3 2>/dev/null | sed -n 's/^ *Candidate: \([0-9]\)/\1/p')
    [[ -n $version ]] && dpkg --compare-versions "$version" ge 3.12 &&
        apt_get ask install -y --no-install-recommends python3 python3-venv python3-dev ca-certificates
}

prepare_system() {
    local python=$1 goal=$2
    check_required "$python" "$goal"
    if ((${#missing[@]})); then
        install_missing ask || true
        check_required "$python" "$goal"
        ((${#missing[@]} == 0)) || fail "this system lacks $(name_missing)"
    fi
    check_optional
    if ((${#missing[@]})) && ! install_missing quietly; then
        say "cases on a box run as they are, but gmsh meshes and pyvista pictures need" \
            "$(name_missing)"
    fi
}
