# Bash completion for varve. Commands and options are read from its --help.
# shellcheck shell=bash

_varve() {
  local program=${1/#\~\//$HOME/} word=$2 previous=$3
  local commands help choices='' command='' earlier
  commands=$("$program" --help 2>/dev/null | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\) .*/\1/p')
  for earlier in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $'\n'$commands$'\n' == *$'\n'"$earlier"$'\n'* ]]; then
      command=$earlier
      break
    fi
  done
  help=$("$program" ${command:+"$command"} --help 2>/dev/null)

  case $previous in
    --format)
      choices='table csv json jsonl markdown excel'
      [[ $help != *$'\n  --print '* ]] || choices='facts jsonl'
      ;;
    --input-format) choices='csv tsv json jsonl sqlite facts syslog access logfmt zeek w3c xes cef leef cri' ;;
    --escape) choices='backslash' ;;
    --invalid-text) choices='refuse replace' ;;
    --on-error) choices='stop skip keep' ;;
    --pattern) choices='syslog access' ;;
    *)
      if [[ $help == *$'\n  '"$previous "[A-Z]* ]]; then
        choices=''
      elif [[ $word == -* ]]; then
        choices=$(sed -n 's/^  \(--[a-z-]\+\).*/\1/p' <<<"$help")
      elif [[ -z $command ]]; then
        choices=$commands
      fi
      ;;
  esac
  # With no choices, Bash completes the name of a file, also after PRED=.
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _varve varve
