#!/bin/sh
# Builds the disk, kernel and initrd of the guest that stands in for a Pi. Usage: build.sh FOLDER
# The guest is Debian Bookworm, as Raspberry Pi OS is, from this machine's own package sources.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
out=$1
mkdir -p "$out"
rm -rf --one-file-system "$out/root"
[ -f "$out/key" ] || ssh-keygen -q -t ed25519 -N "" -C guest -f "$out/key"
[ -f "$out/host_key" ] || ssh-keygen -q -t ed25519 -N "" -C guest -f "$out/host_key"

packages=systemd-sysv,udev,dbus,kmod,sudo,openssh-server,python3-venv,tiny-initramfs,linux-image-amd64
sources=/etc/apt/sources.list
[ ! -f /etc/apt/sources.list.d/debian.sources ] || sources=/etc/apt/sources.list.d/debian.sources

# shellcheck disable=SC2016 # mmdebstrap gives each hook the guest's root as $1
mmdebstrap --variant=apt --include="$packages,linux-headers-amd64,make" \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/gpu/*' \
    --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/net/wireless/*' \
    --customize-hook="copy-in $here/header.c $here/prepare.sh $out/key.pub $out/host_key /tmp" \
    --customize-hook='chroot "$1" sh /tmp/prepare.sh' \
    --customize-hook="download /boot/guest-kernel $out/kernel" \
    --customize-hook="download /boot/guest-initrd $out/initrd" \
    bookworm "$out/root" "$sources"
mke2fs -q -F -t ext4 -d "$out/root" "$out/disk.new" 4G
rm -rf --one-file-system "$out/root"
mv "$out/disk.new" "$out/disk"
