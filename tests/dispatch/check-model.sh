#!/usr/bin/env bash
# usage: check-model.sh MODEL FAULT [SPIN OPTIONS...]
# Searches every state of MODEL. With FAULT NONE there must be no error, with any other one.
set -euo pipefail
model=$(realpath "$1") fault=$2
shift 2
command -v spin >/dev/null || { echo "skipped: the package 'spin' is not installed" && exit 77; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

spin "-D$fault" "$@" -a "$model"
cc -w -DSAFETY -DNOFAIR -o pan pan.c
./pan -m100000 -w22 -n | tee result
if [[ $fault == NONE ]]; then
  grep -q 'errors: 0' result && ! grep -qE 'depth too small|not completed' result
else
  grep -qE 'pan:1: (assertion violated|invalid end state)' result
fi
