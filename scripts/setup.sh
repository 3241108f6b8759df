# Sourced by run, env, virtual-radio and test. Installs missing Debian packages, builds, installs
# into build/stage, and exports the paths. It speaks only on stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
stage=$build/stage
sanitized=$build/sanitized
radio=$build/virtual-radio

kernel_packages=(g++ cmake ninja-build pkg-config libfftw3-dev pybind11-dev python3-dev)
run_packages=("${kernel_packages[@]}" gnuradio gnuradio-dev
    python3-numpy python3-scipy python3-matplotlib python3-tqdm python3-threadpoolctl
    python3-cloudpickle python3-soapysdr python3-zfec
    # GNU Radio Companion needs these, and Debian's gnuradio package does not bring them.
    gir1.2-gtk-3.0 librsvg2-common)
development_packages=(python3-pytest python3-pytest-xdist python3-hypothesis python3-distributed
    python3-venv clang-format xvfb xauth git iproute2 iputils-ping libsoapysdr-dev)

install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "gr-oqam: not a Debian system, so nothing is installed; see docs/install.md" >&2
        return
    fi
    local installed missing=() package as_root=()
    installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ $'\n'$installed$'\n' == *$'\n'"$package installed"$'\n'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "gr-oqam: about to install these Debian packages: ${missing[*]}" >&2
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "gr-oqam: that needs root, and there is no sudo. Have this run as root:" >&2
            echo "  apt-get install --no-install-recommends ${missing[*]}" >&2
            exit 2
        fi
        as_root=(sudo)
    fi
    mkdir -p "$build"
    # sudo asks for its password on the terminal, not in the log.
    quietly "installing packages" "$build/packages.log" apt_install "${missing[@]}"
}

apt_install() {
    "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "$@"
}

# quietly WHAT LOG COMMAND...: shows the end of the output only if the command fails.
quietly() {
    local what=$1 log=$2
    shift 2
    "$@" >"$log" 2>&1 </dev/null && return
    tail -n 60 "$log" >&2
    echo "gr-oqam: $what failed; all of its output is in $log" >&2
    exit 1
}

stage_is_current() {
    [[ -e $build/stamp && $(<"$build/stamp") == "$root" ]] &&
        [[ -z $(cd "$root" && find CMakeLists.txt cmake include lib python grc \
            -name __pycache__ -prune -o -newer "$build/stamp" -print -quit) ]]
}

compile_and_install() {
    { [[ -e $build/cmake/build.ninja ]] ||
        cmake -S "$root" -B "$build/cmake" -G Ninja -DOQAM_WERROR=ON \
            -DCMAKE_INSTALL_PREFIX="$stage" -DGR_PYTHON_DIR=python; } &&
        cmake --build "$build/cmake" --parallel "$(nproc)" &&
        rm -rf "$stage" && cmake --install "$build/cmake"
}

build_stage() {
    echo "gr-oqam: building in $build" >&2
    # CMake cannot follow a checkout that has moved.
    grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/cmake/CMakeCache.txt" ||
        rm -rf "$build/cmake"
    echo "$root" >"$build/stamp.new"
    quietly "the build" "$build/log" compile_and_install
    local interpreter name
    interpreter=$(sed -n '1s/^#!//p' "$stage/bin/gr_oqam")
    for name in python python3; do
        printf '#!/bin/sh\nexec "%s" "$@"\n' "$interpreter" >"$stage/bin/$name"
        chmod +x "$stage/bin/$name"
    done
    # Where Python may not cache what it compiles, each command would start 0.2 s later.
    "$interpreter" -m compileall -q "$stage/python"
    mv "$build/stamp.new" "$build/stamp"
}

# compile_sanitized PYTHON: the kernels alone, with AddressSanitizer and UBSan.
compile_sanitized() {
    grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$sanitized/CMakeCache.txt" ||
        rm -rf "$sanitized"
    cmake -S "$root" -B "$sanitized" -G Ninja -DCMAKE_BUILD_TYPE=None -DOQAM_SANITIZE=ON \
        -DOQAM_BLOCKS=OFF -DPython_EXECUTABLE="$1" \
        -DCMAKE_INSTALL_PREFIX="$sanitized/stage" -DGR_PYTHON_DIR=python &&
        cmake --build "$sanitized" --parallel "$(nproc)" &&
        rm -rf "$sanitized/stage" && cmake --install "$sanitized"
}

compile_virtual_radio() {
    grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root/virtual-radio" "$radio/CMakeCache.txt" ||
        { rm -rf "$radio" && cmake -S "$root/virtual-radio" -B "$radio" -G Ninja; } &&
        cmake --build "$radio" && mkdir -p "$radio/empty"
}

# Builds the virtual radio. A command that follows "${isolated[@]}" has no network, and its
# SoapySDR no other driver.
set_up_virtual_radio() {
    mkdir -p "$build"
    (
        flock 9
        quietly "building the virtual radio" "$radio.log" compile_virtual_radio
    ) 9>"$radio.lock" || exit
    isolated=(unshare --net)
    ((EUID == 0)) || isolated+=(--map-root-user)
    isolated+=(env SOAPY_SDR_ROOT="$radio/empty" SOAPY_SDR_PLUGIN_PATH="$radio/modules")
}

set_up() {
    install_packages "$@"
    if ! stage_is_current; then
        mkdir -p "$build"
        (
            flock 9
            stage_is_current || build_stage
        ) 9>"$build/lock"
    fi
    export PATH=$stage/bin:$PATH
    export PYTHONPATH=$stage/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$stage/share/gnuradio/grc/blocks${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
