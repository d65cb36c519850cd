"""Downloads Debian's packages for the target into a flat repository, with an apt state of its own."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from appliance.errors import KioskError
from tools.packaging.target import ROOT, Target, run

_LISTS = ("run", "device-base", "device-kiosk", "device-screen", "device-scanner", "device-read-only")


def listed(*names: str) -> list[str]:
    lines = [line for name in names for line in (ROOT / f"tools/packages/{name}.txt").read_text().splitlines()]
    return sorted({word for line in lines for word in line.partition("#")[0].split()})


def apt_options(architecture: str, state: Path, sources: Path) -> list[str]:
    """Nothing is taken as installed, so apt works out all that is needed. `sources` is laid out as /etc/apt."""
    for folder in ("lists/partial", "cache/archives/partial"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    (sources / "sources.list.d").mkdir(exist_ok=True)
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "APT::Install-Recommends": "false",
        "APT::Sandbox::User": "root" if os.geteuid() == 0 else "_apt",
        "Acquire::Languages": "none",
        "Debug::NoLocking": "true",
        "Dir::State::Lists": state / "lists",
        "Dir::State::status": state / "status",
        "Dir::Cache": state / "cache",
        "Dir::Etc::SourceList": sources / "sources.list",
        "Dir::Etc::SourceParts": sources / "sources.list.d",
    }
    if (sources / "trusted.gpg.d").is_dir():
        settings["Dir::Etc::TrustedParts"] = sources / "trusted.gpg.d"
    return [f"-o{name}={value}" for name, value in settings.items()]


def debian_mirrors() -> dict[str, str]:
    """The addresses that this machine has for Debian and its security updates."""
    targets = run("apt-get", "indextargets", "--format", "$(LABEL) $(REPO_URI)").splitlines()
    mirrors = dict(line.rsplit(" ", 1) for line in targets if line.startswith(("Debian ", "Debian-Security ")))
    if "Debian" not in mirrors:
        raise KioskError("This machine knows no Debian mirror. Run apt-get update, or give --apt.")
    return mirrors


def download_packages(target: Target, pi_sources: Path | None, work: Path, folder: Path) -> None:
    sources = work / "sources"
    if pi_sources:
        _borrow_sources(pi_sources, sources)
    else:
        sources.mkdir()
        suites = {"Debian": target.suite, "Debian-Security": f"{target.suite}-security"}
        keyring = "[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
        lines = [f"deb {keyring} {uri} {suites[label]} main\n" for label, uri in debian_mirrors().items()]
        (sources / "sources.list").write_text("".join(lines))
        if target.architecture == "arm64":
            print("Without --apt the bundle lacks picamera2, which a Pi's ribbon camera needs.", file=sys.stderr)
    options = apt_options(target.architecture, work / "apt", sources)
    run("apt-get", *options, "update", "--error-on=any")
    wanted = listed(*_LISTS, *(["device-pi"] if pi_sources else []))
    run("apt-get", *options, "install", "--download-only", "--yes", *wanted)
    folder.mkdir()
    entries = []
    for package in sorted((work / "apt/cache/archives").glob("*.deb")):
        # apt writes an epoch's colon as %3a, and would then look for a colon.
        path = Path(shutil.move(package, folder / package.name.replace("%", "_")))
        content = path.read_bytes()
        place = f"Filename: ./{path.name}\nSize: {len(content)}\nSHA256: {hashlib.sha256(content).hexdigest()}\n"
        entries.append(run("dpkg-deb", "--field", path).rstrip("\n") + "\n" + place)
    (folder / "Packages").write_text("\n".join(entries))


def _borrow_sources(root: Path, sources: Path) -> None:
    """`root` holds a Pi's etc/apt and usr/share/keyrings, as its SD card does."""
    if not (root / "etc/apt").is_dir():
        raise KioskError(f"{root} has no etc/apt. Give the root of a Raspberry Pi OS card, or a copy of it.")
    shutil.copytree(root / "etc/apt", sources, ignore_dangling_symlinks=True)
    for path in (*sources.glob("sources.list"), *sources.glob("sources.list.d/*")):
        path.write_text(path.read_text().replace("/usr/share/keyrings/", f"{root.absolute()}/usr/share/keyrings/"))
