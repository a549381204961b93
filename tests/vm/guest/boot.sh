#!/bin/sh
# Runs as root once the machine is up: gives it an ordinary user, who is logged in on tty1, and then takes commands.
set -eu
here=$(dirname "$0")

add_user() {
    useradd --create-home --shell /bin/bash user
    cp -R /mnt /home/user/eqd
    echo "exec python3 $here/agent.py /dev/virtio-ports/user" >>/home/user/.profile
    mkdir -p /home/user/.local/bin # or .profile leaves it out of the PATH
    chown -R user: /home/user
    udevadm wait /dev/virtio-ports/root /dev/virtio-ports/user /dev/virtio-ports/headset
    chown user /dev/virtio-ports/user /dev/virtio-ports/headset
}

configure_sound() {
    mkdir -p /etc/pipewire/pipewire.conf.d /etc/wireplumber/wireplumber.conf.d
    cp "$here/pipewire.conf" /etc/pipewire/pipewire.conf.d/
    cp "$here/wireplumber.conf" /etc/wireplumber/wireplumber.conf.d/
    udevadm wait /dev/snd/controlC0
    python3 "$here/add_jack.py"
}

log_in() {
    mkdir -p /run/systemd/system/getty@tty1.service.d
    cp "$here/autologin.conf" /run/systemd/system/getty@tty1.service.d/
    systemctl daemon-reload
    systemctl restart getty@tty1
}

add_user
configure_sound
log_in
exec python3 "$here/agent.py" /dev/virtio-ports/root
