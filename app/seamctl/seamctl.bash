# shellcheck shell=bash
# Completion for seamctl, which knows its own commands and asks the collector for router names.

_seamctl() {
    local words candidates candidate
    # Not COMP_WORDS, which is also split at the colons of an address.
    # shellcheck disable=SC2162 # a backslash does quote the next character here
    read -a words <<<"${COMP_LINE:0:COMP_POINT}."
    words[-1]=${words[-1]%.}
    if [[ ${words[-1]} == --*=* ]]; then
        words=("${words[@]::${#words[@]}-1}" "${words[-1]%%=*}" "${words[-1]#*=}")
    fi
    mapfile -t candidates < <("${1/#\~\//$HOME/}" --complete "${words[@]:1}" 2>/dev/null)

    COMPREPLY=()
    if [[ ${candidates[*]} == :files ]]; then
        compopt -o default
        return
    fi
    # Readline replaces only $2, which starts after the last colon.
    local kept=$((${#words[-1]} - ${#2}))
    for candidate in "${candidates[@]}"; do
        # A router chooses its own name, so the name must not reach the command line unquoted.
        printf -v candidate %q "${candidate:kept > 0 ? kept : 0}"
        COMPREPLY+=("${candidate//\\,/,}")
    done
}

complete -F _seamctl seamctl
