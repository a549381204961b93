"""Debian 13 as a disk image, built once in .cache/desktop. Remove that folder to get today's packages.

It holds packages and one service, which unpacks the checkout from a second disk and runs guest/boot.sh from there.
"""

import fcntl
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / ".cache/desktop"
RELEASE = "trixie"
PYTHON_VERSION = "3.13"
PACKAGES = [
    *("linux-image-amd64", "systemd-sysv", "udev", "kmod", "procps", "login", "libpam-systemd"),
    *("dbus", "dbus-user-session", "polkitd", "rtkit", "xdg-desktop-portal"),
    *("make", "python3", "python3-venv"),
    *("pipewire", "pipewire-pulse", "pipewire-alsa", "wireplumber", "pulseaudio-utils", "alsa-utils", "alsa-ucm-conf"),
    *("libspa-0.2-bluetooth", "bluez", "bluez-test-tools"),
    *("sway", "foot", "fuzzel", "fonts-dejavu-core"),
]
SERVICE = """[Service]
ExecStartPre=tar --extract --file /dev/vdb --directory /mnt
ExecStart=sh /mnt/tests/vm/guest/boot.sh
StandardOutput=journal+console
"""
FILES = {
    "etc/hostname": "desktop\n",
    "etc/hosts": "127.0.0.1 localhost desktop\n",
    "etc/initramfs-tools/conf.d/small": "MODULES=list\nCOMPRESS=gzip\n",
    "etc/initramfs-tools/modules": "virtio_pci\nvirtio_blk\next4\n",
    "etc/udev/rules.d/90-alsa-restore.rules": "",  # or plugging in one card turns the other down
    "etc/systemd/system/checkout.service": SERVICE,
    "etc/systemd/system/multi-user.target.d/checkout.conf": "[Unit]\nWants=checkout.service\n",
}


def run(*command):
    subprocess.run(list(map(str, command)), check=True, stdin=subprocess.DEVNULL)


def output_lines(*command):
    return subprocess.check_output(command, text=True).splitlines()


def archive():
    """Where this machine's apt gets Debian."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    run("apt-get", "-qq", "update")
    return output_lines("apt-get", "indextargets", "--format", "$(REPO_URI)", f"Codename: {release}")[0]


def apt_options():
    """Those with which it reaches that archive."""
    wanted = ("Acquire::http::", "Acquire::https::", "Acquire::Check-")
    return [f"--aptopt={line}" for line in output_lines("apt-config", "dump") if line.startswith(wanted)]


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return project["dependencies"] + project["optional-dependencies"]["mic"]


def download_wheels(folder):
    """What make install asks pip for, since the machine has no network."""
    platforms = [f"--platform=manylinux_2_{minor}_x86_64" for minor in (17, 28, 34)]
    options = ["--quiet", "--only-binary=:all:", f"--python-version={PYTHON_VERSION}", *platforms]
    run(sys.executable, "-m", "pip", "download", *options, "--dest", folder, *requirements())


def install_debian(tree, overlay):
    for name, text in FILES.items():
        (overlay / name).parent.mkdir(parents=True, exist_ok=True)
        (overlay / name).write_text(text)
    download_wheels(overlay / "opt/wheels")
    run(
        "mmdebstrap",
        "--mode=root",
        "--variant=apt",
        "--architectures=amd64",
        f"--include={','.join(PACKAGES)}",
        "--dpkgopt=force-confold",
        "--dpkgopt=force-unsafe-io",
        f"--essential-hook=sync-in {overlay} /",
        '--customize-hook=rm "$1/etc/apt/sources.list" "$1/etc/resolv.conf"',
        *apt_options(),
        RELEASE,
        tree,
        archive(),
    )


def build():
    if os.geteuid() != 0:
        sys.exit("Building the desktop's image needs root, on Debian.")
    work = FOLDER / "work"
    run("rm", "-rf", "--one-file-system", work, FOLDER / "recipe", FOLDER / "disk")
    install_debian(work / "tree", work / "overlay")
    shutil.copyfile(next((work / "tree/boot").glob("vmlinuz-*")), FOLDER / "kernel")
    shutil.copyfile(next((work / "tree/boot").glob("initrd.img-*")), FOLDER / "initrd")
    run("mke2fs", "-q", "-t", "ext4", "-d", work / "tree", FOLDER / "disk", "3G")
    run("rm", "-rf", "--one-file-system", work)


def main():
    recipe = repr((RELEASE, PACKAGES, FILES, requirements()))
    FOLDER.mkdir(parents=True, exist_ok=True)
    with (FOLDER / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (FOLDER / "recipe").exists() or (FOLDER / "recipe").read_text() != recipe:
            build()
            (FOLDER / "recipe").write_text(recipe)


if __name__ == "__main__":
    main()
