"""The disk's layout, which is the same for a Pi and a PC, and the file systems that go into it."""

from pathlib import Path

from appliance.device.slots import BOOT, DATA, SELECTOR, SYSTEM
from appliance.errors import KioskError
from tools.packaging.target import run

MIB, SECTOR = 1 << 20, 512
BIOS_LOADER = 7
_FAT, _LINUX = "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7", "0FC63DAF-8483-4772-8E79-3D69D8477DE4"
_EFI, _BIOS = "C12A7328-F81F-11D2-BA4B-00A0C93EC93B", "21686148-6449-6E6F-744E-656564454649"
# In the order on the disk: name, type and MiB. The slots can never grow, so they are twice what is needed today.
_LAYOUT = {
    BIOS_LOADER: ("bios", _BIOS, 3),
    SELECTOR: ("selector", _EFI, 64),
    BOOT["A"]: ("boot-a", _FAT, 256),
    BOOT["B"]: ("boot-b", _FAT, 256),
    SYSTEM["A"]: ("system-a", _LINUX, 2560),
    SYSTEM["B"]: ("system-b", _LINUX, 2560),
    DATA: ("data", _LINUX, 256),
}


def start(partition: int) -> int:
    """In bytes."""
    before = list(_LAYOUT)[: list(_LAYOUT).index(partition)]
    return MIB + sum(map(size, before))


def size(partition: int) -> int:
    return _LAYOUT[partition][2] * MIB


def _uuid(partition: int) -> str:
    """The same in every image, because an update's command line must name the partition."""
    return f"1d6c105c-5e1f-4d1a-9b0a-00000000000{partition}"


def kernel_arguments(slot: str) -> str:
    root = f"root=PARTUUID={_uuid(SYSTEM[slot])} rootfstype=squashfs ro rootwait fsck.mode=skip"
    # With panic=, a boot that fails restarts the machine and opens no shell.
    return f"{root} rauc.slot={slot} panic=10 quiet systemd.gpt_auto=no cfg80211.ieee80211_regdom=ET"


def make_fat(path: Path, folder: Path, length: int | None = None) -> Path:
    """Without a length, it is as small as its files allow, so that an update has less to write."""
    used = sum(file.stat().st_size + 8192 for file in folder.rglob("*"))
    path.unlink(missing_ok=True)
    kibibytes = (length or max(used * 11 // 10 // MIB + 8, 48) * MIB) // 1024
    # FAT16, for its large clusters: GRUB asks a BIOS for each cluster by itself.
    run("mkfs.vfat", "-C", "-F", "16", "-s", "8" if length else "16", path, str(kibibytes))
    if entries := sorted(folder.iterdir()):
        run("mcopy", "-s", "-Q", "-i", path, *entries, "::")
    return path


def make_data(path: Path) -> Path:
    """Small, but laid out for the size that it will grow to."""
    path.unlink(missing_ok=True)
    layout = ("-b", "4096", "-I", "256", "-i", "65536", "-J", "size=64", "-m", "1")
    # Only features that Debian 12's e2fsck knows, whatever this machine has.
    features = ("-O", "^orphan_file,^metadata_csum_seed")
    run("mke2fs", "-q", "-t", "ext4", "-L", "idkiosk-data", *layout, *features, path, f"{size(DATA) // 1024}k")
    return path


def check_fits(partition: int, content: Path) -> None:
    if (length := content.stat().st_size) > size(partition):
        name, _, room = _LAYOUT[partition]
        raise KioskError(f"The partition {name} has {room} MB, and its content has {length // MIB} MB.")


def write_disk(path: Path, contents: dict[int, Path]) -> None:
    with path.open("wb") as disk:
        disk.truncate(start(DATA) + size(DATA) + MIB)
    table = [
        f"{path}{number}: start={start(number) // SECTOR}, size={size(number) // SECTOR}, type={kind}, "
        f"uuid={_uuid(number)}, name={name}"
        for number, (name, kind, _) in sorted(_LAYOUT.items())
    ]
    run("sfdisk", "--quiet", "--no-tell-kernel", path, input="\n".join(["label: gpt", *table, ""]))
    for partition, content in contents.items():
        check_fits(partition, content)
        run("dd", f"if={content}", f"of={path}", "bs=1M", f"seek={start(partition) // MIB}", "conv=notrunc,sparse")
