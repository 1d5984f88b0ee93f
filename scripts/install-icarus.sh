#!/bin/sh
# Installs Icarus Verilog if it is missing. Without root, its programs go into the folder given as $1.
set -eu
bin=$1

have() { command -v "$1" >/dev/null 2>&1; }
installed() { have iverilog && have vvp; }

with_package_manager() {
    if have brew; then brew install icarus-verilog; return; fi
    if [ "$(id -u)" = 0 ]; then as_root=env
    elif have sudo && sudo -n true 2>/dev/null; then as_root="sudo -n env"
    else return 1
    fi
    if have apt-get; then
        $as_root apt-get update -qq
        $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends iverilog
    elif have dnf; then $as_root dnf install -y iverilog
    elif have pacman; then $as_root pacman -S --noconfirm iverilog
    elif have zypper; then $as_root zypper --non-interactive install iverilog
    else return 1
    fi
}

unpacked_without_root() {
    have apt-get && have dpkg || return 1
    # Icarus cannot run from a path with a space in it.
    for home in "$(cd "$bin/.." && pwd)/icarus" "${XDG_CACHE_HOME:-${HOME:-/ }/.cache}/nanorx/icarus" ""; do
        case $home in *[!A-Za-z0-9_./-]*) ;; *) break ;; esac
    done
    [ -n "$home" ] || home=$(mktemp -d /var/tmp/nanorx-icarus.XXXXXX)
    mkdir -p "$home/lists/partial" || return 1
    (
        cd "$home"
        own_lists="-o Dir::State::Lists=$home/lists -o Dir::Cache=$home"
        apt-get download iverilog 2>/dev/null ||
            { apt-get $own_lists update -qq; apt-get $own_lists download iverilog; } &&
            dpkg -x iverilog_*.deb . && rm -rf iverilog_*.deb lists
    ) || return 1
    ivl=$(find "$home/usr/lib" -type d -name ivl | head -n 1)
    printf '#!/bin/sh\nexec %s/usr/bin/iverilog -B %s "$@"\n' "$home" "$ivl" >"$bin/iverilog"
    printf '#!/bin/sh\nexec %s/usr/bin/vvp -M %s "$@"\n' "$home" "$ivl" >"$bin/vvp"
    chmod +x "$bin/iverilog" "$bin/vvp"
}

installed || { with_package_manager && installed; } || unpacked_without_root || {
    echo "Install Icarus Verilog (the package iverilog, or icarus-verilog in Homebrew), then run make again." >&2
    exit 2
}
