# The installer's options. Those that describe the machine are remembered, so a second run needs none.

OPTIONS_FILE=$CONFIG/install.conf
REMEMBERED=(ROLE SCREEN GPIO RTC OPEN_PORTS DATA_PARTITION READ_ONLY)

usage() {
    cat <<'END'
Usage: sudo install [OPTION]...

Sets this machine up as a kiosk. It is safe to run again, and remembers these options:

  --no-screen, --screen     Without the full-screen browser, where a tablet is the screen.
  --gpio, --no-gpio         A button on GPIO 27 and a lamp on GPIO 17.
  --rtc KIND                ds3231 (a clock module), rechargeable (a Pi 5's cell) or none.
  --open-ports LIST         TCP ports to open in the firewall, such as 22,8443, or none.
  --data-partition DEVICE   Keep records, keys and programs on this ext4 partition. It is never formatted.
  --read-only, --writable   A read-only root from the next boot. Needs a data partition.
  --headquarters            Set up headquarters, not a kiosk.

For this run only:

  --write-otp               Bind the keys to a secret in the Pi's one-time memory. THIS CANNOT BE UNDONE.
  --update-key FILE         Trust this Ed25519 public key to sign updates.
  --root FOLDER             Set up the system in this folder, such as a mounted image. Installs no Debian packages.
  --image                   With --root, for tools/image: place only the units and settings of an image.
  --dry-run                 Say what would be done, and do nothing.
  --uninstall               Remove the programs and units. Records, keys and settings stay.
END
}

read_options() {
    ROOT="" DRY_RUN=no UNINSTALL=no IMAGE=no WRITE_OTP=no UPDATE_KEY=""
    ROLE=kiosk SCREEN=yes GPIO=no RTC=none OPEN_PORTS=none DATA_PARTITION="" READ_ONLY=no
    parse_options "$@"
    recall_options
    local former_role=$ROLE
    parse_options "$@"
    [ "$ROLE" = "$former_role" ] || [ ! -e "$ROOT$OPTIONS_FILE" ] || fail "This machine is a kiosk. Headquarters needs another."
    [[ $RTC =~ ^(ds3231|rechargeable|none)$ ]] || fail "--rtc takes ds3231, rechargeable or none, not '$RTC'." 2
    local port
    if [ "$OPEN_PORTS" != none ]; then
        [[ $OPEN_PORTS =~ ^[1-9][0-9]{0,4}(,[1-9][0-9]{0,4})*$ ]] || fail "--open-ports takes a list such as 22,8443, or none." 2
        for port in ${OPEN_PORTS//,/ }; do [ "$port" -le 65535 ] || fail "There is no port $port." 2; done
    fi
    [ -z "$UPDATE_KEY" ] || grep -qs "BEGIN PUBLIC KEY" "$UPDATE_KEY" || fail "$UPDATE_KEY is not a public key in PEM." 2
    [ "$READ_ONLY" = no ] || [ -n "$DATA_PARTITION" ] ||
        fail "--read-only needs --data-partition: without one, every record would be gone at the next boot." 2
    [ "$READ_ONLY" = no ] || [ "$ROLE" = kiosk ] || fail "Headquarters' database needs a writable root." 2
}

parse_options() {
    while [ $# -gt 0 ]; do
        case $1 in
        --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
        --rtc | --open-ports | --data-partition | --update-key | --root)
            [ -n "${2:-}" ] || fail "$1 needs a value." 2
            case $1 in
            --rtc) RTC=$2 ;;
            --open-ports) OPEN_PORTS=$2 ;;
            --data-partition) DATA_PARTITION=$2 ;;
            --update-key) UPDATE_KEY=$2 ;;
            --root)
                [ -d "$2/etc" ] || fail "$2 holds no system: it has no etc folder." 2
                ROOT=$(cd "$2" && pwd -P)
                ROOT=${ROOT%/}
                ;;
            esac
            shift
            ;;
        --screen) SCREEN=yes ;;
        --no-screen) SCREEN=no ;;
        --gpio) GPIO=yes ;;
        --no-gpio) GPIO=no ;;
        --read-only) READ_ONLY=yes ;;
        --writable) READ_ONLY=no ;;
        --headquarters) ROLE=headquarters ;;
        --write-otp) WRITE_OTP=yes ;;
        --image) IMAGE=yes ;;
        --dry-run) DRY_RUN=yes ;;
        --uninstall) UNINSTALL=yes ;;
        -h | --help) usage && exit ;;
        *) fail "There is no option '$1'. See --help." 2 ;;
        esac
        shift
    done
}

recall_options() {
    local name value
    [ -e "$ROOT$OPTIONS_FILE" ] || return 0
    while IFS='=' read -r name value; do
        value=${value%$'\r'}
        [ "$name" != VERSION ] || [ "$value" = 1 ] || fail "$OPTIONS_FILE is from a newer installer. Use that one."
        if [[ " ${REMEMBERED[*]} " = *" $name "* ]]; then printf -v "$name" %s "$value"; fi
    done < <(cat "$ROOT$OPTIONS_FILE" && echo)
}

remember_options() {
    local name
    write "$OPTIONS_FILE" < <(echo VERSION=1 && for name in "${REMEMBERED[@]}"; do echo "$name=${!name}"; done)
}

check_machine() {
    [ "$(id -u)" = 0 ] || [ "$DRY_RUN" = yes ] || fail "Only root can install. Put sudo before the command."
    [ -e "$ROOT/etc/debian_version" ] || fail "This is not Debian or Raspberry Pi OS."
    [ "$IMAGE" = no ] || [ -n "$ROOT" ] || fail "--image needs --root." 2
    BOOT=""
    [ ! -e "$ROOT/boot/firmware/config.txt" ] || BOOT=/boot/firmware
    if [ -z "$BOOT" ] && [ "$GPIO $RTC $WRITE_OTP" != "no none no" ]; then
        fail "--gpio, --rtc and --write-otp are for a Raspberry Pi, and there is no /boot/firmware/config.txt." 2
    fi
    [ "$WRITE_OTP" = no ] || is_running || fail "--write-otp works only on the Pi itself, while it runs." 2
    if [ "$DRY_RUN" = no ] && is_running && [ "$(findmnt --noheadings --output FSTYPE /)" = overlay ]; then
        # A container's overlay keeps what is written to it.
        systemd-detect-virt --quiet --container || unlock_root
    fi
}
