#compdef heddle
# Tab completion for heddle. The program itself says what fits; failing that, zsh offers files.

_heddle() {
  local dashes=${words[(i)--]}
  local -a candidates
  if (( dashes >= CURRENT )); then
    candidates=(${(f)"$(${~words[1]} __complete -- "${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  elif [[ $words[2] != run ]]; then
    shift $dashes words
    (( CURRENT -= dashes ))
    _normal
    return
  fi

  if (( $#candidates )); then
    candidates=("${(@)candidates/$'\t'/:}")
    _describe heddle candidates
  else
    compset -P '--*='
    _files
  fi
}

# Found on fpath, this file is the function's first call. Sourced, it only registers it.
if [[ $funcstack[1] == _heddle ]]; then _heddle "$@"; else compdef _heddle heddle; fi
