# Find a Python that the DOLFINx wheel supports. Sourced by scripts/setup.
# shellcheck shell=bash

# CPython 3.12 or later; a free-threaded build cannot load the wheel.
is_supported() {
    "$1" -c '
import sys, sysconfig
sys.exit(sys.version_info < (3, 12) or sys.implementation.name != "cpython"
         or bool(sysconfig.get_config_var("Py_GIL_DISABLED")))' >/dev/null 2>&1 </dev/null
}

# Forms are compiled into extension modules while a case runs, which takes Python.h.
has_headers() {
    "$1" -c '
import os, sys, sysconfig
sys.exit(not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")))' </dev/null
}

has_venv() {
    "$1" -c 'import ensurepip, venv' 2>/dev/null </dev/null
}

python_version() {
    "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' </dev/null
}

# Older versions come first in each place, since they are the likeliest to have every wheel.
python_candidates() {
    local folder file folders
    IFS=: read -ra folders <<<"$PATH"
    for folder in "${folders[@]}"; do
        for file in "$folder"/python3 "$folder"/python3.1[2-9] "$folder"/python3.[2-9][0-9]; do
            if [[ -x $file && ! $folder -ef .venv/bin ]]; then echo "$file"; fi
        done
    done
    # pyenv's shims fail for a version that is not active, so look behind them.
    for folder in "${PYENV_ROOT:-}" "$(pyenv root 2>/dev/null)" "${HOME:-}/.pyenv"; do
        for file in "$folder"/versions/*/bin/python3; do
            if [[ -x $file ]]; then echo "$file"; fi
        done
    done
}

# Print the first Python that is ready for use, else the first that packages can complete.
find_python() {
    local candidate incomplete=
    while IFS= read -r candidate; do
        is_supported "$candidate" || continue
        if has_headers "$candidate" && has_venv "$candidate"; then
            echo "$candidate"
            return
        fi
        incomplete=${incomplete:-$candidate}
    done < <(python_candidates)
    echo "$incomplete"
}
