"""The real installer, always on a root folder of the test's own. tools/check runs it in a whole Debian."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from appliance.device.bundle import FOLDER
from tools.packaging.target import Target

FIXTURES = Path(__file__).parents[1] / "fixtures" / "device"
AS_ROOT = [] if os.geteuid() == 0 else ["unshare", "--map-root-user"]
CONFIG_TXT = "auto_initramfs=1\n[cm5]\ndtoverlay=dwc2,dr_mode=host"
PI = Target("arm64", "bookworm")


@pytest.fixture
def root(tmp_path):
    """As much of Raspberry Pi OS as the installer looks at."""
    root = tmp_path / "a pi"
    files = {
        "etc/debian_version": "12.11\n",
        "etc/fstab": "PARTUUID=1-02 / ext4 defaults,noatime 0 1\n",
        "boot/firmware/config.txt": CONFIG_TXT,
        "var/lib/dpkg/status": "Package: dpkg\nStatus: install ok installed\nArchitecture: arm64\nVersion: 1\n"
        "Maintainer: Debian\nDescription: dpkg\n",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.fixture
def install(root, make_bundle):
    first = make_bundle(100, target=PI)

    def run(*options, bundle=first, installer=None, status=0):
        command = [*AS_ROOT, installer or bundle.parent / FOLDER / "install", "--root", root, *options]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        return result.stderr

    run.bundle = first.parent / FOLDER
    return run


def snapshot(root):
    def state(path):
        return os.readlink(path) if path.is_symlink() else (path.read_bytes(), path.stat().st_mtime_ns)

    return {str(path.relative_to(root)): state(path) for path in root.rglob("*") if path.is_symlink() or path.is_file()}


def test_a_dry_run_tells_and_changes_nothing(root, install):
    before = sorted(root.rglob("*")), snapshot(root)
    told = install("--dry-run", "--gpio")
    assert "Would write /etc/systemd/system/idkiosk.service" in told
    assert "python3-picamera2" in told
    assert (sorted(root.rglob("*")), snapshot(root)) == before


def test_a_second_run_changes_nothing_and_keeps_options_and_settings(root, install):
    install("--gpio", "--rtc", "ds3231", "--open-ports=22,8443")
    (root / "etc/idkiosk/settings.toml").write_text('[counter]\nlanguage = "am"\n')
    before = snapshot(root)
    install()
    assert snapshot(root) == before

    config = (root / "boot/firmware/config.txt").read_text()
    assert config.startswith(f"{CONFIG_TXT}\n# BEGIN idkiosk\n[all]\n")
    assert [config.count(line) for line in ("watchdog=on", "i2c-rtc,ds3231", "gpio-key", "rtc_bbat")] == [1, 1, 1, 0]
    assert "elements = { 22,8443 }" in (root / "etc/idkiosk/firewall.nft").read_text()
    assert "idkiosk:x:" in (root / "etc/passwd").read_text()
    assert os.access(root / "var/lib/idkiosk/current/bin/idkiosk", os.X_OK)
    assert len(list((root / "etc/idkiosk/update-keys").iterdir())) == 1


def test_the_kept_installer_takes_options_back_without_the_bundle(root, install):
    install("--gpio", "--open-ports", "22")
    shutil.rmtree(install.bundle)
    install("--no-gpio", "--no-screen", "--open-ports", "none", installer=root / "usr/local/lib/idkiosk/tools/install")
    assert "gpio" not in (root / "boot/firmware/config.txt").read_text()
    assert "elements" not in (root / "etc/idkiosk/firewall.nft").read_text()
    assert list(root.glob("etc/systemd/**/*screen*")) == []
    assert (root / "var/lib/idkiosk/current/bin/idkiosk").exists()


def test_an_uninstall_leaves_only_records_keys_settings_and_their_user(root, install):
    before = set(snapshot(root))
    install("--gpio")
    for name in ("data/kiosk.db", "keys/store.key", "binding.json"):
        (root / "var/lib/idkiosk" / name).parent.mkdir(exist_ok=True)
        (root / "var/lib/idkiosk" / name).write_text("kept")
    install("--uninstall")
    left = {
        name for name in set(snapshot(root)) - before if Path(name).parent != Path("etc") and "update-keys" not in name
    }
    assert left == {
        "var/lib/idkiosk/data/kiosk.db",
        "var/lib/idkiosk/keys/store.key",
        "var/lib/idkiosk/binding.json",
        "etc/idkiosk/settings.toml",
        "etc/idkiosk/install.conf",
    }
    assert (root / "boot/firmware/config.txt").read_text() == CONFIG_TXT + "\n"


def test_a_newer_bundle_replaces_the_release_and_an_older_one_does_not(root, install, make_bundle):
    install()
    install(bundle=make_bundle(200, target=PI))
    assert "installed already" in install()
    (release,) = (root / "var/lib/idkiosk/releases").iterdir()
    assert json.loads((release / "manifest.json").read_text())["serial"] == 200
    assert (root / "var/lib/idkiosk/current").resolve() == (root / "var/lib/idkiosk/good").resolve() == release


def test_options_remembered_by_version_1_are_read(root, install):
    (root / "etc/idkiosk").mkdir()
    (root / "etc/idkiosk/install.conf").write_bytes((FIXTURES / "install-1.conf").read_bytes().replace(b"\n", b"\r\n"))
    install()
    assert "[pi5]\ndtparam=rtc_bbat_vchg=3000000\n[all]" in (root / "boot/firmware/config.txt").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--read-only"], "needs --data-partition"),
        (["--data-partition", "/etc/hostname"], "not a partition"),
        (["--open-ports", "22;ssh"], "list such as"),
        (["--open-ports", "70000"], "no port 70000"),
        (["--rtc", "sundial"], "--rtc takes"),
        (["--write-otp"], "only on the Pi itself"),
        (["--update-key", "/nowhere.pem"], "not a public key"),
        (["--frob"], "no option '--frob'"),
        (["--rtc"], "needs a value"),
    ],
)
def test_wrong_usage_is_named_and_changes_nothing(root, install, options, words):
    before = snapshot(root)
    assert words in install(*options, status=2)
    assert snapshot(root) == before


def test_a_bundle_that_is_damaged_or_for_another_system_changes_nothing(root, install, make_bundle):
    before = snapshot(root)
    assert "is for amd64" in install(bundle=make_bundle(2, target=Target("amd64", "bookworm")), status=1)
    assert "Python 3.13" in install(bundle=make_bundle(3, target=Target("arm64", "trixie")), status=1)
    os.truncate(install.bundle / "release.tar.gz", 100)
    assert "damaged" in install(status=1)
    assert snapshot(root) == before


def test_headquarters_gets_only_its_own_unit(root, install):
    install("--headquarters")
    assert [path.name for path in root.glob("etc/systemd/system/*.service")] == ["idkiosk-hq.service"]
    assert "database_url" in (root / "etc/idkiosk/settings.toml").read_text()


@pytest.mark.parametrize("role", [[], ["--headquarters"]])
def test_the_units_as_installed_are_valid_and_confined(root, install, role):
    install(*role)
    shutil.copytree("/lib/systemd/system", root / "lib/systemd/system", symlinks=True)
    shutil.copytree("/lib/systemd/system", root / "usr/lib/systemd/system", symlinks=True)
    for program in ("usr/bin/test", "usr/bin/date", "usr/bin/systemctl", "usr/sbin/nft", "bin/sh"):
        (root / program).parent.mkdir(parents=True, exist_ok=True)
        (root / program).touch(0o755)
    root = root.rename(root.with_name("pi"))
    units = [path.name.replace("@.", "@sda1.") for path in root.glob("etc/systemd/system/idkiosk*") if path.is_file()]

    def analyse(*arguments):
        result = subprocess.run(["systemd-analyze", f"--root={root}", *arguments], capture_output=True, text=True)
        return result.returncode, result.stdout + result.stderr

    assert analyse("verify", "--recursive-errors=no", "--man=no", *units) == (0, "")
    for unit in units:
        if unit.endswith(".service") and unit not in ("idkiosk-screen.service", "idkiosk-unlock.service"):
            status, report = analyse("security", "--offline=true", "--threshold=30", unit)
            assert (status, "Overall exposure level" in report) == (0, True), report


def test_a_pi_gets_its_memory_controller_once(root, install):
    (root / "boot/firmware/cmdline.txt").write_text("console=tty1 rootwait\r\n")
    install()
    install()
    assert (root / "boot/firmware/cmdline.txt").read_bytes() == b"console=tty1 rootwait cgroup_enable=memory\n"


def test_a_bundle_without_picamera2_is_taken_with_a_warning(install):
    (install.bundle / "debs").mkdir()
    (install.bundle / "debs/Packages").write_text("Package: cage\n")
    said = install()
    assert ("ribbon camera will not" in said, "python3-picamera2" in said, "sane-airscan" in said) == (
        True,
        False,
        True,
    )
