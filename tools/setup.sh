# Sourced by the commands in tools/: installs what is missing, quietly and once.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv

# Runs a command and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || { printf '%s\nFailed: %s\n' "$output" "$*" >&2; return 1; }
}

# need_packages LIST...: the Debian packages named in tools/packages/LIST*.txt.
need_packages() {
    local list package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian: install the equivalents of tools/packages/*.txt yourself." >&2
        return
    fi
    for list in "$@"; do
        for package in $(sed 's/#.*//' "$ROOT/tools/packages/$list"*.txt); do
            [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
        done
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing Debian packages: ${missing[*]}" >&2
    quietly "${as_root[@]}" apt-get update
    # A machine that has just started is often installing its own updates.
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends -o DPkg::Lock::Timeout=900 "${missing[@]}"
}

# need_python NAME PIP_ARGUMENT...: installs into .venv, again only when the arguments or pyproject.toml change.
need_python() {
    local stamp=$VENV/.installed-$1 wanted
    shift
    wanted=$({ echo "$ROOT $*"; cat "$ROOT/pyproject.toml"; } | sha256sum)
    [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
    echo "Installing Python packages into .venv" >&2
    [ -x "$VENV/bin/pip" ] || quietly python3 -m venv "$VENV"
    quietly "$VENV/bin/python" -m pip install "$@"
    echo "$wanted" >"$stamp"
}
