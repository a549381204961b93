# shellcheck shell=bash
# Completion for eqctl, eqd and eqtone. The candidates come from eqd itself, quoted for the word under the cursor.

_eqd_complete() {
    mapfile -t COMPREPLY < <(printf '%s\0' "${COMP_LINE:0:COMP_POINT}" "$2" | eqd --tool complete bash 2>/dev/null)
    if [[ ${COMPREPLY[0]-} == files ]]; then compopt -o default; fi
    COMPREPLY=("${COMPREPLY[@]:1}")
}

complete -F _eqd_complete eqctl eqd eqtone
