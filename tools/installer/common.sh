# Every change goes through the functions here, so that a dry run can tell it and an uninstall can undo it.
# Paths are given as the kiosk will see them. ROOT is put before them here.

HOME_FOLDER=/var/lib/idkiosk
CONFIG=/etc/idkiosk
INSTALLER_HOME=/usr/local/lib/idkiosk
FILE_LIST=$CONFIG/installed-files
UNITS=/etc/systemd/system
PLACED=()
# Not in /tmp, which may be in memory and too small for a release.
SCRATCH=$(mktemp -d "${TMPDIR:-/var/tmp}/idkiosk-install.XXXXXX")
trap 'rm -rf --one-file-system "$SCRATCH"' EXIT

say() { printf '%s\n' "$*" >&2; }

# fail MESSAGE [STATUS]
fail() {
    say "install: $1"
    exit "${2:-1}"
}

act() {
    if [ "$DRY_RUN" = yes ]; then say "Would run: $*"; else "$@"; fi
}

# Whether the system being set up is the one that runs: not a folder, and not a chroot.
is_running() { [ -z "$ROOT" ] && [ -d /run/systemd/system ]; }

# write PATH [MODE], from standard input. The file is whole or as it was, whenever the power goes.
write() {
    local target=$ROOT$1
    cat >"$SCRATCH/content"
    ! cmp -s "$SCRATCH/content" "$target" || return 0
    if [ "$DRY_RUN" = yes ]; then
        say "Would write $1"
        return
    fi
    mkdir -p "$(dirname "$target")"
    cat "$SCRATCH/content" >"$target.new"
    [ -z "${2:-}" ] || chmod "$2" "$target.new"
    sync "$target.new"
    mv "$target.new" "$target"
}

# place PATH [MODE], from standard input: a file that an uninstall removes.
place() {
    PLACED+=("$1")
    write "$@"
}

# link TARGET PATH
link() {
    [ "$(readlink "$ROOT$2")" != "$1" ] || return 0
    if [ "$DRY_RUN" = yes ]; then
        say "Would link $2 to $1"
        return
    fi
    mkdir -p "$(dirname "$ROOT$2")"
    ln -sfn "$1" "$ROOT$2.new"
    mv -T "$ROOT$2.new" "$ROOT$2"
}

place_link() {
    PLACED+=("$2")
    link "$@"
}

remove() {
    local path
    for path in "$@"; do
        if [ -e "$ROOT$path" ] || [ -L "$ROOT$path" ]; then act rm -rf --one-file-system "${ROOT}${path:?}"; fi
    done
}

# set_block PATH TEXT: keeps our lines at the end of a file that is not ours. With no text, takes them out.
set_block() {
    {
        [ ! -e "$ROOT$1" ] || sed -e '/^# BEGIN idkiosk\r\?$/,/^# END idkiosk\r\?$/d' -e '$a\' "$ROOT$1"
        [ -z "$2" ] || printf '# BEGIN idkiosk\n%s\n# END idkiosk\n' "$2"
    } >"$SCRATCH/block"
    write "$1" <"$SCRATCH/block"
}

# Removes what an earlier run placed and this one has not, and notes what this one has.
remove_former_files() {
    local path
    printf '%s\n' "${PLACED[@]}" | sort -u >"$SCRATCH/placed"
    if [ -e "$ROOT$FILE_LIST" ]; then
        while read -r path; do
            remove "$path"
            [[ $DRY_RUN = yes || $path != */idkiosk*.d/* ]] || rmdir "$(dirname "$ROOT$path")" 2>/dev/null || true
        done < <(grep '^/' "$ROOT$FILE_LIST" | grep -vxFf "$SCRATCH/placed")
    fi
    [ "$UNINSTALL" = yes ] || write "$FILE_LIST" <"$SCRATCH/placed"
}
