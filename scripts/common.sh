# shellcheck shell=bash
# Shared by the scripts beside it: where things are, and which packages each job needs.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
build_dir=$(realpath -m "${HEDDLE_BUILD_DIR:-$root/build}")
readonly root
readonly llvm_versions=(22 21 20 19)

die() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

# Prints the comment at the top of the running script.
usage() { sed -n '2,/^[^#]/s/^# \?//p' "$0"; }

# packages_for JOB LLVM_VERSION
packages_for() {
  local llvm=$2
  case $1 in
    build)
      echo cmake ninja-build g++ libcli11-dev "clang-$llvm" "llvm-$llvm" "llvm-$llvm-dev" \
        "libclang-rt-$llvm-dev" libhttp-parser-dev libprotozero-dev zlib1g-dev libdw-dev \
        nlohmann-json3-dev
      ;;
    package) echo dpkg-dev file ;;
    # Enough to configure the tests and run the plugin's.
    plugin-test) echo libgtest-dev libgmock-dev python3 "lld-$llvm" "llvm-$llvm-tools" ;;
    # Without libc++ and libomp, of which two versions cannot be installed together.
    checked-test)
      echo "$(packages_for plugin-test "$llvm")" gdb wrk chromium golang-1.19-go \
        golang-github-google-pprof-dev protobuf-compiler libssl-dev libsqlite3-dev libzmq3-dev \
        libglib2.0-dev libabsl-dev liburing-dev libboost-fiber-dev libtbb-dev qt6-base-dev
      ;;
    test)
      echo "$(packages_for checked-test "$llvm")" make ccache meson "libc++-$llvm-dev" \
        "libc++abi-$llvm-dev" "libomp-$llvm-dev" "$(packages_for package "$llvm")" \
        git pkgconf groff-base zsh fish
      ;;
    bench)
      echo "$(packages_for plugin-test "$llvm")" time libasio-dev libconcurrentqueue-dev \
        libeigen3-dev libstb-dev libboost-fiber-dev libgoogle-perftools4 libssl-dev libsqlite3-dev \
        libzmq3-dev
      ;;
    go) echo "$(packages_for bench "$llvm")" golang-1.19-go ;;
    lint) echo clang-format-22 clang-tidy-22 shellcheck flake8 mypy git python3 ;;
    *) die "unknown job '$1'; choose from build, package, plugin-test, checked-test, test, bench, go and lint" ;;
  esac
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]; }

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "there is no sudo here. Run this as root, then try again: $*"
  fi
}

update_package_lists() {
  [[ -z ${package_lists_updated:-} ]] || return 0
  as_root apt-get update -qq || echo "Some package lists could not be updated; going on." >&2
  package_lists_updated=yes
}

# Sets $llvm: the version asked for, else the one in the build directory, else the newest installed,
# else the newest that apt offers. Without apt it may stay empty, and CMake looks for itself.
choose_llvm() {
  llvm=${HEDDLE_LLVM_VERSION:-}
  if [[ -z $llvm && -f $build_dir/CMakeCache.txt ]]; then
    llvm=$(sed -n 's/^HEDDLE_LLVM_CONFIG:.*llvm-config-\([0-9]*\)$/\1/p' "$build_dir/CMakeCache.txt")
  fi
  if [[ -n $llvm ]]; then
    [[ " ${llvm_versions[*]} " == *" $llvm "* ]] ||
      die "LLVM $llvm is not supported. Set HEDDLE_LLVM_VERSION to one of: ${llvm_versions[*]}"
    return 0
  fi
  has_apt || return 0
  for llvm in "${llvm_versions[@]}"; do
    if is_installed "clang-$llvm"; then return 0; fi
  done
  update_package_lists
  for llvm in "${llvm_versions[@]}"; do
    if [[ $(LC_ALL=C apt-cache policy "clang-$llvm") == *'Candidate: '[0-9]* ]]; then return 0; fi
  done
  die "apt offers no Clang from 19 to 22. Add LLVM's own apt repository, then try again."
}

# install_packages JOB...: installs what the jobs lack, and touches nothing if they lack nothing.
install_packages() {
  local job list package wanted=() missing=()
  choose_llvm
  for job; do
    list=$(packages_for "$job" "${llvm:-${llvm_versions[0]}}")
    read -ra wanted <<<"${wanted[*]} $list"
  done
  if ! has_apt; then
    echo "This system has no apt. Heddle needs its equivalents of: ${wanted[*]}" >&2
    return 0
  fi
  for package in "${wanted[@]}"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  update_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=300 "${missing[@]}" ||
    die "could not install ${missing[*]}. Install them, then try again."
}

# configure [CMAKE_OPTION...]: call install_packages first.
configure() {
  local generator=() output
  if [[ ! -f $build_dir/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    generator=(-G Ninja)
  fi
  output=$(cmake -S "$root" -B "$build_dir" "${generator[@]}" -DHEDDLE_LLVM_VERSION="$llvm" "$@") ||
    die "CMake failed. If $build_dir is from another checkout or LLVM, remove it."$'\n'"$output"
}

# build [TARGET...]
build() {
  cmake --build "$build_dir" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
    --target "${@:-all}"
}
