#!/usr/bin/env bash
# Says how many tests of the CTest run that is ending were skipped, and why. $1 is the build folder.
set -euo pipefail
# CTest has yet to give its log the final name.
log=$(find "$1/Testing/Temporary" -name 'LastTest.log*' -printf '%T@ %p\n' | sort -n | tail -1)
# GoogleTest gives the reason on the next line, and scripts on the same.
sed -n -e '/: Skipped$/{n;p}' -e 's/^skipped: //p' "${log#* }" | sort | uniq -c |
  sed -E 's/^ *([0-9]+) /Skipped \1: /'
