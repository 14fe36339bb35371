# Sourced by the scripts beside it, which set `cache` and define `set_up` and `pip_install`.
#
# The project is installed again whenever it has changed, and its dependencies whenever they have.
# PACKAGES="a b" adds packages. Delete the cache folder to start afresh.

[ -f "${1:-}/pyproject.toml" ] || { echo "usage: $0 PROJECT_DIR ARGS..." >&2; exit 2; }
project=$1
packages=(pytest pytest-timeout "dask[array,distributed]" hdf5storage mpmath netCDF4 rioxarray
    spectral xarray ${PACKAGES:-})

# These describe the host's Python and processor.
unset PYTHONHOME PYTHONPATH PYTHONPYCACHEPREFIX PYTHONDONTWRITEBYTECODE OPENBLAS_CORETYPE OPENBLAS_L2_SIZE

# One script at a time, since `apt-get update` fails if another holds its lock.
apt_install() {
    {
        flock 8
        apt-get update -qq
        apt-get -o DPkg::Lock::Timeout=600 install -qqy --no-install-recommends "$@"
    } 8>"${TMPDIR:-/tmp}/hsad-apt.lock"
}

sources() {
    tar -C "$project" -c --sort=name --mtime=@0 --exclude=__pycache__ hsad pyproject.toml README.md LICENSE
}

install() {
    local needs code
    needs=$({ sed -n '/^dependencies/,/^]/p' "$project/pyproject.toml"; echo "${packages[@]}"; } | cksum)
    code=$(sources | cksum)
    [ "$(cat "$cache/installed" 2>/dev/null)" != "$needs $code" ] || return 0
    # The wheel is built from a copy, which leaves the project's folder clean.
    rm -rf "$cache/copy" && mkdir "$cache/copy" && sources | tar -C "$cache/copy" -xm
    python3 -m pip wheel -q --no-deps -w "$cache/copy" "$cache/copy"
    if grep -qs "^$needs " "$cache/installed"; then
        pip_install --no-deps "$cache"/copy/*.whl
    else
        rm -rf "$site" "$cache/installed"
        pip_install "$cache"/copy/*.whl "${packages[@]}"
    fi
    echo "$needs $code" >"$cache/installed"
}

prepare() {
    mkdir -p "$cache"
    {
        flock 9
        [ -e "$cache/ready" ] || { echo "Setting up in $cache"; set_up; touch "$cache/ready"; }
        install
    } 9>"$cache/lock" >&2 </dev/null
}
