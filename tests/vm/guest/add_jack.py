"""Give the first card a headphone jack, which QEMU's lacks: a control like a driver's, that amixer can switch."""

from ctypes import CDLL, byref, c_void_p

SND_CTL_ELEM_IFACE_CARD = 0

alsa = CDLL("libasound.so.2")
card = c_void_p()
jack = c_void_p()
assert alsa.snd_ctl_open(byref(card), b"hw:0", 0) == 0
assert alsa.snd_ctl_elem_id_malloc(byref(jack)) == 0
alsa.snd_ctl_elem_id_set_interface(jack, SND_CTL_ELEM_IFACE_CARD)
alsa.snd_ctl_elem_id_set_name(jack, b"Headphone Jack")
assert alsa.snd_ctl_elem_add_boolean(card, jack, 1) == 0
assert alsa.snd_ctl_elem_unlock(card, jack) == 0
