# Tab completion for heddle. The program itself says what fits; failing that, fish offers files.

function __heddle_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    set -l candidates
    if not set -l dashes (contains -i -- -- $words)
        set candidates ($words[1] __complete -- $words[2..] "$typed" 2>/dev/null)
    else if test "$words[2]" != run
        set -e words[1..$dashes]
        set candidates (complete -C (string join ' ' -- (string escape -- $words) "$typed"))
    end
    if set -q candidates[1]
        printf '%s\n' $candidates
    else
        __fish_complete_path "$typed"
    end
end

complete -c heddle -f -a '(__heddle_complete)'
