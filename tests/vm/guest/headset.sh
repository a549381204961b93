#!/bin/sh
# Send out of the machine what Bluetooth receives from the address $1. Its source comes and goes with the sound.
while sleep 0.2; do
    source=$(pactl list short sources | cut -f 2 | grep "^bluez_input.$1") || continue
    pw-record --target "$source" --properties '{ node.dont-fallback = true, node.dont-reconnect = true }' \
        --format s16 --rate 48000 --channels 2 --raw -
done >/dev/virtio-ports/headset
