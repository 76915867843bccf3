#!/usr/bin/env bash
# Installs the Debian packages that are missing, builds, and runs.
set -euo pipefail

usage() {
  cat <<'END'
usage: cmake/bootstrap.sh COMMAND [CMAKE_OPTION...]

  demo    denoise the built-in scene and write a before-and-after picture
  test    build and run the tests
  bench   build the benchmarks, into build/bench/benchmarks
  mpi     build denoise_volume, into build/mpi/examples
  ci      only install what .ci/run needs
END
}

readonly build_packages=(g++ cmake ninja-build libeigen3-dev)
readonly demo_packages=("${build_packages[@]}" libpng-dev libjpeg-dev libtiff-dev libcli11-dev libpugixml-dev
  nlohmann-json3-dev)
readonly mpi_packages=(libopenmpi-dev openmpi-bin)
readonly test_packages=("${demo_packages[@]}" "${mpi_packages[@]}" catch2 git pkgconf libfftw3-dev)
readonly bench_packages=("${build_packages[@]}" libbenchmark-dev)
readonly ci_packages=("${test_packages[@]}" libbenchmark-dev g++-12 clang-19 libclang-rt-19-dev libomp-19-dev
  clang-format-19 clang-tidy-19 python3-venv shellcheck libc++-19-dev libc++abi-19-dev g++-12-aarch64-linux-gnu qemu-user)

install_missing() {
  if ! command -v apt-get >/dev/null; then
    echo "No apt-get here. The build needs your system's equivalents of these Debian packages: $*" >&2
    return
  fi

  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get)
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Run this as root, then try again: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing ${missing[*]}"
  "${apt[@]}" update
  "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
}

cd "$(dirname "${BASH_SOURCE[0]}")/.."

# One job per core: Ninja's default of two more only costs memory on code like this.
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}

case ${1:-} in
  demo)
    install_missing "${demo_packages[@]}"
    cmake --preset release "${@:2}"
    cmake --build --preset release --target denoise
    build/release/examples/denoise --comparison build/demo.png
    echo "Before and after: $PWD/build/demo.png"
    ;;
  test)
    install_missing "${test_packages[@]}"
    cmake --preset test "${@:2}"
    cmake --build --preset test
    ctest --preset test --parallel "$CMAKE_BUILD_PARALLEL_LEVEL"
    ;;
  bench)
    install_missing "${bench_packages[@]}"
    cmake --preset bench "${@:2}"
    cmake --build --preset bench
    echo "The benchmarks are in $PWD/build/bench/benchmarks"
    ;;
  mpi)
    install_missing "${build_packages[@]}" "${mpi_packages[@]}"
    cmake --preset mpi "${@:2}"
    cmake --build --preset mpi
    echo "Try: mpiexec -n 2 $PWD/build/mpi/examples/denoise_volume --side 64"
    ;;
  ci)
    install_missing "${ci_packages[@]}"
    ;;
  -h | --help)
    usage
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
