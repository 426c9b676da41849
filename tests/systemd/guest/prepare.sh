#!/bin/sh
# Runs once inside the guest's file system, and makes it as like a fresh Raspberry Pi OS as it needs to be.
set -eu
kernel=$(basename /lib/modules/*)

cd /tmp
echo 'obj-m := header.o' >Kbuild
make -s -C "/lib/modules/$kernel/build" M=/tmp modules
install -D header.ko "/lib/modules/$kernel/extra/header.ko"
depmod "$kernel"
echo header >/etc/modules-load.d/header.conf
mktirfs -o /boot/guest-initrd -m no -M no --include-modules=virtio_pci,virtio_blk,crc32c_generic,ext4 "$kernel"
cp "/boot/vmlinuz-$kernel" /boot/guest-kernel

groupadd --system gpio
echo 'SUBSYSTEM=="gpio", GROUP="gpio", MODE="0660"' >/etc/udev/rules.d/99-gpio.rules
useradd --create-home --shell /bin/bash --groups gpio pi
echo 'pi ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/pi
install -D -m 644 key.pub /home/pi/.ssh/authorized_keys
rm /etc/ssh/ssh_host_*
install -m 600 host_key /etc/ssh/ssh_host_ed25519_key

echo guest >/etc/hostname
echo '127.0.0.1 localhost guest' >/etc/hosts
printf '[Match]\nType=ether\n[Network]\nDHCP=ipv4\n' >/etc/systemd/network/wired.network
systemctl enable systemd-networkd
systemctl mask systemd-networkd-wait-online.service apt-daily.timer apt-daily-upgrade.timer
