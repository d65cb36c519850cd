# Debian's packages: from the bundle if it carries them, else from this machine's own sources.

# listed NAME...: the packages in tools/packages/NAME.txt.
listed() {
    local name
    for name in "$@"; do sed 's/#.*//' "$SOURCE/tools/packages/$name.txt"; done
}

is_installed() {
    [ "$(dpkg-query --admindir "$ROOT/var/lib/dpkg" -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# Only Raspberry Pi's own archive has it, and only a ribbon camera needs it.
offers_picamera() {
    [ -e "$SOURCE/debs/Packages" ] || return 0
    if grep -qxF "Package: python3-picamera2" "$SOURCE/debs/Packages" || is_installed python3-picamera2; then return 0; fi
    say "Warning: the bundle lacks picamera2. A USB camera or scanner will work, and a ribbon camera will not."
    return 1
}

install_packages() {
    local lists=(device-base "device-$ROLE") package missing=() options=()
    if [ "$ROLE" = kiosk ]; then
        lists+=(run device-scanner)
        [ "$SCREEN" = no ] || lists+=(device-screen)
        [ "$READ_ONLY" = no ] || lists+=(device-read-only)
        [ -z "$BOOT" ] || ! offers_picamera || lists+=(device-pi)
    fi
    for package in $(listed "${lists[@]}" | sort -u) $(! is_checkout || echo python3-venv); do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ -n "$ROOT" ]; then
        say "That system still needs these packages: ${missing[*]}"
        return
    fi
    if [ -e "$SOURCE/debs/Packages" ]; then
        # Lists of its own, so that apt neither asks the network nor forgets what it knew.
        mkdir -p "$SCRATCH/lists/partial"
        ln -s "$SOURCE/debs" "$SCRATCH/debs"
        echo "deb [trusted=yes] file:$SCRATCH/debs ./" >"$SCRATCH/sources.list"
        options=(-o "Dir::Etc::SourceList=$SCRATCH/sources.list" -o Dir::Etc::SourceParts=- -o APT::Sandbox::User=root)
        options+=(-o "Dir::State::Lists=$SCRATCH/lists")
        for package in "${missing[@]}"; do
            grep -qxF "Package: $package" "$SOURCE/debs/Packages" ||
                fail "The bundle lacks the package $package. Install it while online, or build the bundle with --apt."
        done
    fi
    say "Installing Debian packages: ${missing[*]}"
    quietly dpkg --configure --pending # an earlier run may have lost its power
    quietly apt-get "${options[@]}" update
    quietly apt-get "${options[@]}" install --yes --no-install-recommends --no-remove "${missing[@]}"
}

# Shows a command's output only if it fails.
quietly() {
    if [ "$DRY_RUN" = yes ]; then
        act "$@"
    elif ! DEBIAN_FRONTEND=noninteractive "$@" >"$SCRATCH/output" 2>&1 </dev/null; then
        tail -n 30 "$SCRATCH/output" >&2
        fail "This failed: $*"
    fi
}
