#!/bin/sh
# Choose a preset from a menu: fuzzel, rofi, wofi, bemenu or dmenu, or any command that picks one of its input's lines.

usage() {
    echo 'usage: eqpick [--bus NAME] [MENU COMMAND...], as in eqpick or eqpick dmenu -l 20' >&2
    exit 2
}

# A keybinding has no terminal, so the reason goes to the desktop too. Only a notification's body is markup.
fail() {
    printf '%s\n' "$2" >&2
    if [ ! -t 2 ] && command -v notify-send >/dev/null; then notify-send -- "$2"; fi
    exit "$1"
}

find_menu() {
    for program in ${WAYLAND_DISPLAY:+fuzzel wofi} rofi bemenu dmenu; do
        command -v "$program" >/dev/null && return
    done
    fail 1 'eqpick: no menu is installed; install fuzzel, rofi or dmenu, or name one, as in eqpick fzf'
}

main() {
    bus=main
    if [ "$1" = --bus ] && [ $# -gt 1 ]; then bus=$2 && shift 2; fi
    case $1 in -*) usage ;; esac
    if [ $# = 0 ]; then
        find_menu
        case $program in
        fuzzel | wofi) set -- "$program" --dmenu --prompt 'preset: ' ;;
        rofi) set -- rofi -dmenu -i -no-custom -p preset ;;
        *) set -- "$program" -i -l 20 -p preset ;;
        esac
    fi
    command -v "$1" >/dev/null || fail 1 "eqpick: there is no program $1"
    table=$("$eqctl" --bus "$bus" preset list 2>&1) || fail $? "$table"
    # A name may hold spaces, so it ends only where the columns ACTIVE and ORIGIN begin.
    name=$(printf '%s\n' "$table" | sed -E '1d; s/  +(on|off)  +(user|built-in)  .*//' | "$@")
    [ -n "$name" ] || return 0
    { said=$("$eqctl" --bus "$bus" preset use -- "$name" 2>&1 >&3) || fail $? "$said"; } 3>&1
    [ -z "$said" ] || printf '%s\n' "$said" >&2
}

eqctl=$(dirname "$(readlink -f "$0")")/eqctl
[ -x "$eqctl" ] || eqctl=eqctl
main "$@"
