# Users, units and the operating system's settings.

install_system_files() {
    place /etc/sysusers.d/idkiosk.conf <"$SOURCE/systemd/sysusers.conf"
    place /etc/tmpfiles.d/idkiosk.conf <"$SOURCE/systemd/tmpfiles.conf"
    quietly systemd-sysusers --root "${ROOT:-/}" idkiosk.conf
    # In a folder, the first boot makes them.
    [ -n "$ROOT" ] || quietly systemd-tmpfiles --create idkiosk.conf
    remember_options
    "install_${ROLE}_files"
}

# unit NAME [WANTED_BY]
unit() {
    place "$UNITS/$1" <"$SOURCE/systemd/$1"
    case $1 in
    *-screen.service | *-unlock.service | *-disk.service) ;;
    *-clock@.service) place "$UNITS/$1.d/confinement.conf" < <(grep -v ^ProtectClock "$SOURCE/systemd/confinement.conf") ;;
    *.service) place "$UNITS/$1.d/confinement.conf" <"$SOURCE/systemd/confinement.conf" ;;
    esac
    [ -z "${2:-}" ] || place_link "$UNITS/$1" "$UNITS/$2.wants/$1"
}

# The settings are the technician's from the first run on.
first_settings() {
    [ -e "$ROOT$CONFIG/settings.toml" ] || write "$CONFIG/settings.toml" <"$SOURCE/firmware-config/$1"
}

install_headquarters_files() {
    first_settings settings-headquarters.toml
    unit idkiosk-hq.service multi-user.target
}

install_kiosk_files() {
    local firmware=$SOURCE/firmware-config key ports=""
    first_settings settings.toml
    [ -d "$ROOT$CONFIG/trust" ] || act mkdir -p "$ROOT$CONFIG/trust"
    for key in "$UPDATE_KEY" "$BUNDLE/update-key.pem"; do
        [ ! -f "$key" ] || write "$CONFIG/update-keys/$(sha256sum <"$key" | cut -c -16).pem" <"$key"
    done

    unit idkiosk.service multi-user.target
    unit idkiosk-prepare.service
    unit idkiosk-sync.service
    unit idkiosk-sync.timer timers.target
    unit idkiosk-stick@.service
    unit idkiosk-clock@.service
    place /etc/polkit-1/rules.d/50-idkiosk.rules <"$firmware/polkit.rules"
    unit idkiosk-firewall.service sysinit.target
    place /etc/udev/rules.d/99-idkiosk.rules <"$firmware/udev.rules"
    [ "$OPEN_PORTS" = none ] || ports="elements = { $OPEN_PORTS }"
    place "$CONFIG/firewall.nft" < <(sed "s/# OPEN PORTS/$ports/" "$firmware/firewall.nft")
    place /etc/systemd/journald.conf.d/90-idkiosk.conf <"$SOURCE/systemd/journald.conf"
    place /etc/systemd/system.conf.d/90-idkiosk.conf <"$SOURCE/systemd/watchdog.conf"
    place /etc/sysctl.d/90-idkiosk.conf <"$firmware/sysctl.conf"
    place_link /dev/null "$UNITS/swap.target"

    if [ "$SCREEN" = yes ]; then
        unit idkiosk-screen.service multi-user.target
        unit idkiosk-unlock.service multi-user.target
        place /etc/pam.d/idkiosk-screen <"$SOURCE/systemd/idkiosk-screen.pam"
        place /etc/chromium/policies/managed/idkiosk.json <"$firmware/chromium-policy.json"
    fi
    if [ -n "$BOOT" ]; then
        place_link /dev/null "$UNITS/dphys-swapfile.service"
        place /etc/rpi/swap.conf.d/90-idkiosk.conf <"$firmware/rpi-swap.conf"
        set_block "$BOOT/config.txt" "$(
            cat "$firmware/config.txt.d/base.txt"
            [ "$RTC" = none ] || cat "$firmware/config.txt.d/rtc-$RTC.txt"
            [ "$GPIO" = no ] || cat "$firmware/config.txt.d/gpio.txt"
        )"
        # A Pi's kernel starts with the memory controller off, and would ignore the units' limits.
        grep -qsw cgroup_enable=memory "$ROOT$BOOT/cmdline.txt" || [ ! -e "$ROOT$BOOT/cmdline.txt" ] ||
            write "$BOOT/cmdline.txt" < <(sed '1s/\r\?$/ cgroup_enable=memory/' "$ROOT$BOOT/cmdline.txt")
    fi
}

# The release is in the system already, and the data partition is made by tools/image.
install_image_files() {
    unit idkiosk-disk.service local-fs.target
    unit idkiosk-trial.service multi-user.target
    place /usr/lib/idkiosk/mount-data 755 <"$SOURCE/firmware-config/image/mount-data"
    place_link "$HOME_FOLDER/current/bin/idkiosk" /usr/local/bin/idkiosk
}

stop_services() {
    local name
    is_running || return 0
    for name in idkiosk-sync.timer idkiosk-sync.service idkiosk.service idkiosk-hq.service; do
        [ ! -e "$UNITS/$name" ] || act systemctl stop "$name"
    done
}

# The firewall, the screen and the rest wait for the next boot: now they would cut off the technician's own session.
start_services() {
    act sync
    is_running || return 0
    act systemctl daemon-reload
    if [ "$ROLE" = headquarters ]; then
        create_database
        act systemctl start idkiosk-hq.service
        return
    fi
    [ ! -e /run/udev/control ] || act udevadm control --reload
    ! systemctl is-active --quiet idkiosk-firewall.service || act systemctl reload idkiosk-firewall.service
    act systemctl start idkiosk.service idkiosk-sync.timer || fail "The kiosk did not start. See: journalctl -u 'idkiosk*'"
}

create_database() {
    local as_postgres=(env --chdir / runuser --user postgres --)
    quietly systemctl start postgresql.service
    if [ "$DRY_RUN" = no ] && "${as_postgres[@]}" psql --dbname idkiosk --command "" 2>/dev/null; then return; fi
    act "${as_postgres[@]}" createuser idkiosk || true # it is there if an earlier run lost its power
    quietly "${as_postgres[@]}" createdb --owner idkiosk --encoding UTF8 --locale C.UTF-8 --template template0 idkiosk
}

say_what_next() {
    if [ "$ROLE" = headquarters ]; then
        say "Headquarters is installed. If it is new, go on with: sudo idkiosk hq init"
        return
    fi
    say "The kiosk is installed. Restart the machine, then check it with: sudo idkiosk doctor"
    [[ ,$OPEN_PORTS, = *,22,* ]] || say "From then on the firewall lets no SSH in. To keep it: --open-ports 22"
    [ -d "$ROOT$CONFIG/update-keys" ] || say "It will take no updates by stick until it has a key: --update-key FILE"
    [ ! -e "$ROOT$HOME_FOLDER/binding.json" ] || say "Write down, and keep elsewhere: sudo idkiosk device recovery-code"
}
