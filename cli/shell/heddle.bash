# shellcheck shell=bash
# Tab completion for heddle. The program itself says what fits; failing that, bash offers files.

_heddle() {
  local index words=("${COMP_WORDS[@]:1:COMP_CWORD}")
  COMPREPLY=()
  for ((index = 1; index < COMP_CWORD; index++)); do
    [[ ${COMP_WORDS[index]} == -- ]] || continue
    # What follows is another program's command line, or with `run`, its arguments.
    [[ ${COMP_WORDS[1]} != run ]] || return 0
    if declare -F _command_offset >/dev/null; then
      _command_offset $((index + 1))
    elif ((index + 1 == COMP_CWORD)); then
      mapfile -t COMPREPLY < <(compgen -c -- "$2")
    fi
    return 0
  done

  # Bash splits --option=value into three words.
  if [[ ${words[-1]} == = ]]; then
    words[-1]=
  elif [[ $3 == = ]]; then
    unset 'words[-2]'
  fi
  mapfile -t COMPREPLY < <("${1/#\~/$HOME}" __complete -- "${words[@]}" 2>/dev/null | cut -f1)
}

complete -o default -o bashdefault -F _heddle heddle
