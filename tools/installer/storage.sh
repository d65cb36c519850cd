# The data partition and the read-only root. Nothing here formats or partitions a disk.

OVERLAY_SETTING=/etc/overlayroot.local.conf

# From here on the partition goes by its UUID: a device's name can change from one boot to the next.
check_storage() {
    [[ -n $DATA_PARTITION && $DATA_PARTITION != UUID=* ]] || return 0
    [ -b "$DATA_PARTITION" ] || fail "$DATA_PARTITION is not a partition. lsblk lists them." 2
    [ "$(blkid --output value --match-tag TYPE "$DATA_PARTITION")" = ext4 ] ||
        fail "$DATA_PARTITION is not ext4. If nothing on it is needed: sudo mkfs.ext4 $DATA_PARTITION"
    local place
    place=$(findmnt --noheadings --first-only --output TARGET --source "$DATA_PARTITION" || true)
    [ -z "$place" ] || [ "$place" = "$ROOT$HOME_FOLDER" ] || fail "$DATA_PARTITION is in use, at $place."
    DATA_PARTITION=UUID=$(blkid --output value --match-tag UUID "$DATA_PARTITION")
}

set_up_data_partition() {
    [ -n "$DATA_PARTITION" ] || return 0
    local home=$ROOT$HOME_FOLDER mounted
    if mountpoint --quiet "$home"; then
        mounted=UUID=$(findmnt --noheadings --output UUID "$home")
        [ "$mounted" = "$DATA_PARTITION" ] || [ "$mounted" = UUID= ] || fail "Another partition is mounted at $HOME_FOLDER."
    else
        act mkdir -p "$home"
        [ -z "$(ls -A "$home" 2>/dev/null)" ] || act move_to_partition "$home"
        act mount --options noatime,nosuid,nodev "$DATA_PARTITION" "$home"
    fi
    write_mount_table
    # The copy on the root would keep records beyond their erasure. It goes only now that the partition has taken over.
    remove "$HOME_FOLDER.moved"
    [ -d "$home/journal" ] || act mkdir -p "$home/journal"
}

# With nofail, a lost partition stops the kiosk but not the boot, so a technician can still log in.
write_mount_table() {
    set_block /etc/fstab "$DATA_PARTITION $HOME_FOLDER ext4 noatime,nosuid,nodev,nofail 0 2
$HOME_FOLDER/journal /var/log/journal none bind,nofail,x-systemd.before=systemd-journal-flush.service 0 0"
}

move_to_partition() {
    local new=$SCRATCH/partition outcome=0
    say "Moving the records to the data partition"
    mkdir "$new"
    mount "$DATA_PARTITION" "$new"
    if [ -e "$new/data" ] && ! diff --recursive --brief --no-dereference "$1/data" "$new/data" >/dev/null; then
        outcome=2
    elif ! { cp --archive "$1/." "$new" && diff --recursive --no-dereference --exclude lost+found "$1" "$new"; } >&2; then
        outcome=1
    fi
    umount "$new"
    [ $outcome != 2 ] || fail "Both $HOME_FOLDER and the partition hold records. Move one of them away first."
    [ $outcome != 1 ] || fail "The records could not be copied to the partition. They are where they were."
    # The table first: after a power cut from here on, the next boot finds the records on the partition.
    write_mount_table
    mv --no-target-directory "$1" "$1.moved"
    mkdir "$1"
}

# For every kernel: a Pi 5 starts another than a Pi 4, and a package's own trigger rebuilds only one.
rebuild_initramfs() {
    local image
    command -v update-initramfs >/dev/null || fail "A read-only root needs initramfs-tools, which this system lacks."
    quietly update-initramfs -u -k all
    [ "$DRY_RUN" = no ] || return 0
    for image in /boot/initrd.img-*; do
        [ ! -e "$image" ] || lsinitramfs "$image" | grep init-bottom/overlayroot >/dev/null ||
            fail "$image lacks overlayroot, so the root would stay writable."
    done
}

set_up_read_only_root() {
    if [ "$READ_ONLY" = yes ]; then
        place "$OVERLAY_SETTING" <"$SOURCE/firmware-config/overlayroot.conf"
        # On Debian 13 this unit would remount the overlay itself read-only.
        place_link /dev/null "$UNITS/systemd-remount-fs.service"
        place /usr/share/initramfs-tools/modules.d/idkiosk <<<overlay
        [ -n "$ROOT" ] || rebuild_initramfs
    fi
    if [ -n "$BOOT" ] && [ "$READ_ONLY" = yes ] && ! grep -qs '^auto_initramfs=1' "$ROOT$BOOT/config.txt"; then
        say "Warning: config.txt lacks auto_initramfs=1, and without it the root stays writable."
    fi
    # raspi-config's own overlay lacks recurse=0, and would throw the records away at each boot.
    if [ -n "$BOOT" ] && grep -qs 'overlayroot=' "$ROOT$BOOT/cmdline.txt"; then
        write "$BOOT/cmdline.txt" < <(sed -E 's/ ?overlayroot=[^ ]*//; s/^ //' "$ROOT$BOOT/cmdline.txt")
    fi
}

# Under a read-only root, whatever the installer wrote would be gone at the next boot.
unlock_root() {
    [ -e "/media/root-ro$OVERLAY_SETTING" ] || fail "The root is an overlay. Switch that off, restart, and try again."
    [ "$READ_ONLY" = no ] || fail "The root is read-only. Run the installer with --writable, restart, and run it again."
    mount --options remount,rw /media/root-ro
    rm "/media/root-ro$OVERLAY_SETTING"
    sed --in-place 's/^READ_ONLY=.*/READ_ONLY=no/' "/media/root-ro$OPTIONS_FILE"
    sync
    mount --options remount,ro /media/root-ro 2>/dev/null || true # busy while the overlay lies on it
    say "The root is writable from the next boot. Restart, make your changes, then run the installer with --read-only."
    exit 0
}
