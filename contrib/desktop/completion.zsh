#compdef eqctl eqd eqtone
# The candidates come from eqd itself: a first line that says whether files fit too, then a word and its meaning a line.

local -a lines described
local line result=1
lines=("${(@f)$(printf '%s\0' "${(@Q)words[1,CURRENT-1]}" "${(Q)PREFIX}" | eqd --tool complete 2>/dev/null)}")
for line in "${(@)lines[2,-1]}"; do
    described+=("${${${${line%%$'\t'*}//\\/\\\\}//:/\\:}}${${line#*$'\t'}:+:${line#*$'\t'}}")
done
_describe -V argument described && result=0
[[ $lines[1] == files ]] && _files && result=0
return result
