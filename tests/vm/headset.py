"""A Bluetooth headset. The machine gets two virtual adapters, and plays from the first to the second with A2DP."""

LAPTOP = "00:AA:01:00:00:00"
HEADSET = "00:AA:01:01:00:01"
HEADSET_ADAPTER = "/org/bluez/hci1"
HEADSET_DEVICE = f"/org/bluez/hci0/dev_{HEADSET.replace(':', '_')}"
LAPTOP_DEVICE = f"{HEADSET_ADAPTER}/dev_{LAPTOP.replace(':', '_')}"
A2DP_SINK = "0000110b-0000-1000-8000-00805f9b34fb"


def switch_on(path, interface, name):
    return f"busctl set-property org.bluez {path} org.bluez.{interface} {name} b true"


def call_headset(words):
    return f"busctl call org.bluez {HEADSET_DEVICE} org.bluez.Device1 {words}"


class Headset:
    """Paired on entry. What it receives goes to the machine's card `headset`."""

    def __init__(self, machine):
        self.root = machine.root
        self.user = machine.user

    def __enter__(self):
        self.root("modprobe hci_vhci && systemctl start bluetooth")
        self.adapters = self.root.spawn("btvirt -l2")
        self.pair()
        self.recorder = self.user.spawn(f"sh /mnt/tests/vm/guest/headset.sh {LAPTOP.replace(':', '_')}")
        return self

    def __exit__(self, *_error):
        self.root.attempt(call_headset("Disconnect"))
        self.user.end(self.recorder)
        self.root.end(self.adapters)

    def pair(self):
        self.root.until(switch_on(HEADSET_ADAPTER, "Adapter1", "Discoverable"))
        typed = f"while sleep 1; do echo select {LAPTOP}; echo scan bredr; done"  # it drops what comes too early
        agent = self.root.spawn(f"sh -c '{typed} | bluetoothctl --agent NoInputNoOutput'")
        self.root.until(call_headset("Pair"))
        for device in (HEADSET_DEVICE, LAPTOP_DEVICE):
            self.root.until(switch_on(device, "Device1", "Trusted"))
        self.root.end(agent)

    def connect(self):
        self.root.until(call_headset(f"ConnectProfile s {A2DP_SINK}"))

    def disconnect(self):
        self.root(call_headset("Disconnect"))
