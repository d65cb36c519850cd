# Runs as root inside the emulated PC of `tools/check boot`. Each boot ends in a power cut.
exec 2>&1
HOME_FOLDER=/var/lib/idkiosk

# holds WHAT COMMAND: waits until the command succeeds.
holds() {
    local due=$((SECONDS + 900))
    until eval "$2" >/dev/null 2>&1; do
        if [ $SECONDS -gt $due ] || [ "${3:-}" = now ]; then
            echo "not so: $1"
            journalctl --no-pager --boot --lines 60 --unit 'idkiosk*'
            cat /run/idkiosk/*.stick $HOME_FOLDER/data/capture/status
            printf '\nFAILED\n'
            exit 1
        fi
        sleep 5
    done
    echo "ok: $1"
}

is() { holds "$1" "$2" now; }
kiosk() { systemctl show --value --property "$1" idkiosk.service; }
station_says() { grep -q "$1" $HOME_FOLDER/data/capture/status; }
serial_of() { grep serial "$HOME_FOLDER/$1/manifest.json" | tr -dc 0-9; }

comes_up() {
    holds "the kiosk says that it is ready" '[ "$(kiosk ActiveState)" = active ] || [ "$(kiosk NRestarts)" != 0 ] || systemctl is-failed idkiosk-prepare'
    is "at the first try, as its own user" '[ "$(stat -c %U /proc/$(kiosk MainPID))$(kiosk NRestarts)" = idkiosk0 ]'
}

camera() {
    # The kernel's virtual V4L2 camera, under the name that udev gives to a USB one.
    mkdir -p /run/udev/rules.d
    echo 'ATTR{name}=="vivid*vid-cap", SYMLINK+="v4l/by-id/usb-Vivid-video-index0"' >/run/udev/rules.d/70-vivid.rules
    udevadm control --reload
    holds "it says that no camera is attached" 'station_says "No camera"'
    modprobe vivid node_types=1 vid_cap_nr=0 num_inputs=1
    holds "a V4L2 camera that is plugged in is found" 'station_says "usb:usb-Vivid.*ready"'
    echo vivid.0 >/sys/bus/platform/drivers/vivid/unbind
    holds "its unplugging is noticed" 'station_says lost'
    holds "and it is let go" 'rmmod vivid'
    modprobe vivid node_types=1 vid_cap_nr=4 num_inputs=1
    holds "it is found again under another number" '[ -e /dev/video4 ] && station_says ready'
    echo vivid.0 >/sys/bus/platform/drivers/vivid/unbind
}

updates() {
    local first device
    first=$(serial_of good)
    is "an update whose kiosk does not start is rolled back" 'idkiosk device update /root/check/broken.tar 2>&1 | grep "old one is back"'
    is "and the old one runs" '[ "$(serial_of current)$(kiosk ActiveState)" = "${first}active" ]'
    for device in /sys/bus/usb/devices/*-[0-9]/authorized; do echo 1 >"$device"; done
    holds "a stick that is put in is not to be removed" 'grep -E "working|updating|failed" /run/idkiosk/sda.stick'
    holds "it is dealt with" 'grep -E "\"(safe|failed)\"" /run/idkiosk/sda.stick'
    is "and is safe to remove, and unmounted" 'grep \"safe\" /run/idkiosk/sda.stick && ! grep "^/dev/sda" /proc/mounts'
    is "its update runs" '[ "$(serial_of good)$(kiosk ActiveState)" = "$((first + 2))active" ]'
    is "it holds the record's packet" '[ "$(find /media/idkiosk/sda/idkiosk -type f | wc -l)" -ge 2 ]'
    is "the confined kiosk can write to it" 'nsenter --mount --target $(kiosk MainPID) runuser -u idkiosk -- touch /media/idkiosk/sda/copy'
    for device in /sys/bus/usb/devices/*-[0-9]/authorized; do echo 0 >"$device"; done
    holds "when it is pulled, nothing of it stays mounted" '! grep /media/idkiosk/sda /proc/mounts'
}

case $(grep -o 'check=.' /proc/cmdline) in
check=1)
    comes_up
    is "the keys are bound to the board" 'grep serial $HOME_FOLDER/binding.json && grep device $HOME_FOLDER/keys/store-*.key'
    is "the firewall drops all but the opened port" 'nft list ruleset | tr -d "\n" | grep "8443.*policy drop"'
    is "core dumps are off" 'grep false /proc/sys/kernel/core_pattern'
    fed=$(kiosk WatchdogTimestampMonotonic)
    camera
    holds "the watchdog is fed" '[ "$(kiosk WatchdogTimestampMonotonic)" != "$fed" ]'
    is "the timer's sync runs" 'systemctl is-active idkiosk-sync.timer && systemctl start idkiosk-sync.service'
    updates
    sed -i "s|^# source.*|source = \"folder:$HOME_FOLDER/data/in\"|" /etc/idkiosk/settings.toml
    is "the installer moves the records to a data partition" 'idkiosk-install --data-partition /dev/vdb --read-only'
    ;;
check=2)
    comes_up
    is "the root is read-only, and the data partition is not" '[ "$(findmnt -no FSTYPE /)$(findmnt -no FSTYPE $HOME_FOLDER)" = overlayext4 ]'
    touch /etc/forgotten
    install -D -m 644 /root/check/01-fayda-front.jpg $HOME_FOLDER/data/in/card.jpg
    holds "the confined kiosk reads a card" '[ "$(wc -l <$HOME_FOLDER/data/capture/taken)" -ge 1 ]'
    ;;
check=3)
    comes_up
    is "after a power cut the root is as it was" '[ ! -e /etc/forgotten ]'
    is "the record and the draft are there" 'idkiosk doctor --json --only store | grep "records: 1. Drafts: 1"'
    is "and so is the last boot's journal" 'journalctl --boot -1 --unit idkiosk.service | grep Started'
    is "the root can be unlocked" 'idkiosk-install --writable && [ ! -e /media/root-ro/etc/overlayroot.local.conf ]'
    holds "the browser runs as a user of its own" '[ "$(stat -c %U /proc/$(pidof -s chromium))" = idkiosk-screen ]'
    ;;
esac
echo DONE
