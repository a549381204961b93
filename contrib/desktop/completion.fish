# Completion for eqctl, eqd and eqtone.
# The candidates come from eqd itself: a first line that says whether files fit too, then a word and its meaning a line.

function __eqd_complete
    set -l typed (commandline --current-token --cut-at-cursor)
    set -l word (string unescape -- "$typed")
    set -l lines (printf '%s\0' (commandline --current-process --tokenize --cut-at-cursor) "$word" |
        eqd --tool complete 2>/dev/null)
    string join \n -- $lines[2..]
    test "$lines[1]" = files; and __fish_complete_path "$word"
end

for program in eqctl eqd eqtone
    complete --command $program --erase
    complete --command $program --no-files --keep-order --arguments '(__eqd_complete)'
end
