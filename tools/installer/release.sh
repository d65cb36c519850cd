# The kiosk's programs. A release is a folder that needs only the system's Python.

BUNDLE=$SOURCE

is_checkout() { [ -e "$SOURCE/pyproject.toml" ]; }

# manifest FOLDER KEY
manifest() { sed -n "s/^  \"$2\": \"\?\([^\",]*\).*/\1/p" "$1/manifest.json"; }

installed_release() { [ -L "$ROOT$HOME_FOLDER/good" ] && readlink -e "$ROOT$HOME_FOLDER/good"; }

# Refuses a bundle that cannot work, before anything has been changed.
check_bundle() {
    local architecture python
    if [ ! -e "$BUNDLE/manifest.json" ]; then
        is_checkout || installed_release >/dev/null || fail "There is no release to install. Run a bundle's installer."
        is_checkout && [ -n "$ROOT" ] && fail "--root needs a bundle. Build one with tools/bundle." 2
        return 0
    fi
    [ "$(manifest "$BUNDLE" version)" = 1 ] || fail "The bundle's manifest is damaged. Copy the bundle again."
    architecture=$(dpkg-query --admindir "$ROOT/var/lib/dpkg" -W -f '${Architecture}' dpkg 2>/dev/null || true)
    [ "${architecture:-any}" = any ] || [ "$architecture" = "$(manifest "$BUNDLE" architecture)" ] ||
        fail "This bundle is for $(manifest "$BUNDLE" architecture), and the system is $architecture."
    case $(cat "$ROOT/etc/debian_version") in
    12*) python=3.11 ;;
    13*) python=3.13 ;;
    *) fail "This is Debian $(cat "$ROOT/etc/debian_version"). Bundles are for 12 (Bookworm) and 13 (Trixie)." ;;
    esac
    [ "$python" = "$(manifest "$BUNDLE" python)" ] ||
        fail "This bundle is for Python $(manifest "$BUNDLE" python), and the system has $python. Build it with the other --suite."
    [ "$(sha256sum <"$BUNDLE/release.tar.gz")" = "$(manifest "$BUNDLE" sha256)  -" ] ||
        fail "The bundle is damaged or was not copied whole. Copy it again."
}

# From a checkout, makes a bundle for this machine. That needs the network.
build_release() {
    is_checkout || return 0
    say "Building the release from $SOURCE"
    quietly /usr/bin/python3 -m venv "$SCRATCH/builder"
    quietly "$SCRATCH/builder/bin/pip" install uv
    quietly env --chdir "$SOURCE" "$SCRATCH/builder/bin/python" -B -m tools.packaging \
        --native --no-packages --unpacked --output "$SCRATCH"
    BUNDLE=$SCRATCH/idkiosk-bundle
}

install_release() {
    local former name releases=$ROOT$HOME_FOLDER/releases
    former=$(installed_release) || former=""
    place_link "$HOME_FOLDER/current/bin/idkiosk" /usr/local/bin/idkiosk
    [ -e "$BUNDLE/manifest.json" ] || return 0
    if [ -n "$former" ] && is_as_new "$former"; then
        say "Version $(manifest "$former" release) is installed already."
        [ -e "$ROOT$HOME_FOLDER/current" ] || link "releases/$(basename "$former")" "$HOME_FOLDER/current"
        return
    fi
    name=$(manifest "$BUNDLE" release)-$(manifest "$BUNDLE" serial)-py$(manifest "$BUNDLE" python)
    say "Installing version $(manifest "$BUNDLE" release)"
    remove "$HOME_FOLDER/releases/.partial" "$HOME_FOLDER/releases/$name"
    act mkdir -p "$releases/.partial"
    act tar --extract --gzip --no-same-owner --file "$BUNDLE/release.tar.gz" --directory "$releases/.partial"
    act cp "$BUNDLE/manifest.json" "$releases/.partial/"
    if [ -z "$ROOT" ] && [ ! -d "$releases/.partial/site/appliance/__pycache__" ]; then
        act /usr/bin/python3 -m compileall -qq "$releases/.partial/site" || true
    fi
    act sync --file-system "$releases"
    act mv "$releases/.partial" "$releases/$name"
    if [ -n "$former" ] && [ "$ROLE" = kiosk ] && is_running; then
        # Failing here must not keep out a version that would mend the kiosk.
        if act "$former/bin/idkiosk" backup "$HOME_FOLDER/before-install.backup" >/dev/null; then
            say "Backed up as $HOME_FOLDER/before-install.backup. Delete it once the new version has proved itself."
        else
            say "Warning: the records could not be backed up first."
        fi
    fi
    # In this order a power cut between the two is an unfinished trial, which the next boot ends at the new release.
    link "releases/$name" "$HOME_FOLDER/good"
    link "releases/$name" "$HOME_FOLDER/current"
    [ -z "$former" ] || remove "$HOME_FOLDER/releases/$(basename "$former")"
}

# A kiosk that was updated by stick is never set back by an old bundle, unless the system's Python has changed.
is_as_new() {
    [ "$(manifest "$1" python)" = "$(manifest "$BUNDLE" python)" ] &&
        [ "$(manifest "$1" serial)" -ge "$(manifest "$BUNDLE" serial)" ]
}

# So that options can be changed, and the kiosk uninstalled, when the bundle is long gone.
keep_installer() {
    local path
    while read -r path; do
        place "$INSTALLER_HOME/$path" "$([ "$path" = tools/install ] && echo 755 || echo 644)" <"$SOURCE/$path"
    done < <(cd "$SOURCE" && find tools/install tools/installer tools/packages systemd firmware-config -type f)
    place_link "$INSTALLER_HOME/tools/install" /usr/local/sbin/idkiosk-install
}

bind_keys() {
    [ "$ROLE" = kiosk ] && is_running || return 0
    local flags=()
    [ "$WRITE_OTP" = no ] || flags=(--write-otp)
    act "$HOME_FOLDER/good/bin/idkiosk" device bind "${flags[@]}" ||
        fail "The keys could not be bound to this board, so the kiosk has not been started."
}
