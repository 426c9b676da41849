#!/bin/sh
# Builds the card, kernel, initrd and device tree of the emulated Pi 3B. Usage: build.sh FOLDER
# It is Debian Trixie for arm64, as Raspberry Pi OS is. Nothing of the guest's is run here, so no package's
# scripts are either: what they would have set up is written below.
set -eu
PATH=$PATH:/usr/sbin:/sbin
out=$1
root=$out/root
mkdir -p "$out"
rm -rf --one-file-system "$root" "$out/early" "$out/include"

packages=base-files,base-passwd,bash,dash,coreutils,findutils,grep,sed,tar,gzip,util-linux,mount,libc-bin,passwd,procps
packages=$packages,systemd,udev,dbus,kmod,sudo,openssh-server,python3-venv,libpython3-dev,gpiod,busybox-static
mmdebstrap --variant=extract --arch=arm64 --skip=check/qemu --include="$packages,linux-image-arm64" trixie "$root"

cd "$root"
kernel=$(basename usr/lib/modules/*)
mv "boot/vmlinuz-$kernel" "$out/kernel"
find usr/lib -name bcm2837-rpi-3-b.dtb -exec cp {} "$out/pi.dtb" \;
fdtput -r "$out/pi.dtb" /soc/serial@7e201000/bluetooth
fdtput -t s "$out/pi.dtb" /soc/usb@7e980000 dr_mode host
fdtput -c "$out/pi.dtb" /system
fdtput -t x "$out/pi.dtb" /system linux,revision a02082

# Only the drivers that QEMU has devices for. The others would each take their time to find that out.
depmod -b usr "$kernel"
needs() { modprobe --config /dev/null -d usr -S "$kernel" --show-depends -a "$@" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'; }
mkdir -p "$out/early/new" "$out/early/dev"
cp usr/bin/busybox "$out/early"
{
    echo '#!/busybox sh'
    for module in $(needs bcm2835-dma bcm2835 mmc_block crc32c_generic ext4); do
        xz -dc "$module" >"$out/early/$(basename "$module" .xz)"
        echo "/busybox insmod /$(basename "$module" .xz)"
    done
    echo '/busybox mount -t devtmpfs dev /dev'
    echo 'until /busybox mount -t ext4 -o noatime /dev/mmcblk? /new 2>/dev/null; do /busybox sleep 0.1; done'
    echo 'exec /busybox switch_root /new /usr/lib/systemd/systemd'
} >"$out/early/init"
chmod +x "$out/early/init"
(cd "$out/early" && find . | cpio --quiet -o -H newc) >"$out/initrd"
needs dwc2 phy-generic cdc_ether i2c-dev i2c-bcm2835 | xargs realpath >"$out/kept"
find "$root/usr/lib/modules" -name '*.ko.xz' | grep -vFf "$out/kept" | xargs rm
depmod -b usr "$kernel" 2>/dev/null
mv usr/include "$out" # for building RPi.GPIO, which has no wheel
rm -rf boot/* usr/lib/linux-image-* usr/share/doc usr/share/man usr/share/locale usr/lib/udev/hwdb.d var/cache/apt \
    var/lib/apt usr/lib/aarch64-linux-gnu/*.a usr/lib/python3.*/config-*

cp usr/share/base-passwd/passwd.master etc/passwd
cp usr/share/base-passwd/group.master etc/group
cp usr/share/libc-bin/nsswitch.conf etc
echo 'pi:*:1000:1000::/home/pi:/bin/bash' >>etc/passwd
echo 'sshd:*:900:65534::/run/sshd:/usr/sbin/nologin' >>etc/passwd
printf 'pi:*:1000:\ngpio:*:901:pi\ni2c:*:902:pi\n' >>etc/group
printf 'SUBSYSTEM=="%s", GROUP="%s", MODE="0660"\n' gpio gpio i2c-dev i2c >etc/udev/rules.d/99-pi.rules
echo 'pi ALL=(ALL) NOPASSWD: ALL' >etc/sudoers.d/pi
for kind in auth account password session; do echo "$kind required pam_permit.so" >"etc/pam.d/common-$kind"; done
cp etc/pam.d/common-session etc/pam.d/common-session-noninteractive
echo 0123456789abcdef0123456789abcdef >etc/machine-id
echo guest >etc/hostname
echo '127.0.0.1 localhost guest' >etc/hosts
mkdir -p etc/ssl/certs usr/local/bin opt home/pi/.ssh var/log/journal
cp /etc/ssl/certs/ca-certificates.crt etc/ssl/certs # ensurepip fails with none
: >etc/fstab

rm -f "$out/key" "$out/host_key"
ssh-keygen -q -t ed25519 -N "" -C guest -f "$out/key"
ssh-keygen -q -t ed25519 -N "" -C guest -f "$out/host_key"
cp "$out/key.pub" home/pi/.ssh/authorized_keys
cp "$out/host_key" etc/ssh/host_key
chown -R 1000:1000 home/pi
printf 'HostKey /etc/ssh/host_key\nKexAlgorithms curve25519-sha256\nLoginGraceTime 0\n' >etc/ssh/sshd_config
cat >etc/systemd/system/login.service <<'END'
[Service]
RuntimeDirectory=sshd
ExecStartPre=sh -c 'until busybox ifconfig usb0 10.0.2.15; do sleep 1; done'
ExecStart=/usr/sbin/sshd -D -e
END
mkdir -p etc/systemd/system/multi-user.target.wants
ln -s ../login.service etc/systemd/system/multi-user.target.wants
for unit in systemd-firstboot systemd-logind systemd-hwdb-update systemd-journal-catalog-update serial-getty@ getty@; do
    ln -s /dev/null "etc/systemd/system/$unit.service"
done

# It spares the guest some minutes, if this machine has the same Python.
python=$(basename usr/lib/python3.*)
"$python" -m compileall -q -s "$root" -p / "$root/usr/lib/$python" 2>/dev/null || true

mke2fs -q -F -t ext4 -E lazy_itable_init=0 -d "$root" "$out/card.new" 1G
cd "$out"
rm -rf --one-file-system root early kept
mv "$out/card.new" "$out/card"
