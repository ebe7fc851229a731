#!/usr/bin/env bash
# tools/demo.sh PROGRAM [DURATION]: overloads one thread with the Autoware reference system,
# without and with a schedule, and prints the two side by side.
set -euo pipefail
export LC_ALL=C
unset TACTUS_SCHEDULE

program=${1:?usage: tools/demo.sh PROGRAM [DURATION]}
duration=${2:-5s}
systems=$(dirname "${BASH_SOURCE[0]}")/../examples/systems
load_percent=200

# run FLAGS...: prints the results as JSON.
run() {
  local json
  json=$("$program" run "$systems/autoware.yaml" --executor single --json "$@") || exit
  [[ $json == *'"interrupted": false'* ]] || exit 130
  echo "$json"
}

# figure JSON START KEY FACTOR: the number under KEY that follows START in one object, times
# FACTOR (a power of ten, such as e-3), with all its digits.
figure() {
  local pattern="$2[^}]*\"$3\": ([0-9.]+)"
  [[ $1 =~ $pattern ]] || { echo "demo: the results have no $3" >&2 && exit 1; }
  echo "${BASH_REMATCH[1]}${4:-}"
}

# row TITLE FORMAT START KEY [FACTOR]
row() {
  local before after
  before=$(figure "$plain" "${@:3}")
  after=$(figure "$scheduled" "${@:3}")
  # shellcheck disable=SC2059
  printf "%-28s$2$2\n" "$1" "$before" "$after"
}

echo "Measuring how fast this machine does the system's work ..." >&2
# A tenth of the work leaves room on a slow machine, too.
sample=$(run --duration 2s --work-scale 0.1)
used=$(figure "$sample" '' cpu_percent e3)
printf -v used %.0f "$used"
hundredths=$((load_percent * 10000 / used))
printf -v scale %d.%02d $((hundredths / 100)) $((hundredths % 100))

echo "Running without a schedule ..." >&2
plain=$(run --duration "$duration" --work-scale "$scale")
echo "Running with examples/systems/autoware.one-thread.schedule.yaml ..." >&2
scheduled=$(run --duration "$duration" --work-scale "$scale" \
  --schedule "$systems/autoware.one-thread.schedule.yaml")

echo
echo "The Autoware reference system on one thread, at $scale times its work:"
echo "about $load_percent % of what one core can do."
echo
printf '%-28s%16s%16s\n' '' 'no schedule' 'with schedule'
row 'Hot path, mean latency' '%13.1f ms' '"hot_path"' mean_us e-3
row 'Hot path, worst latency' '%13.1f ms' '"hot_path"' max_us e-3
row 'Hot path, scans completed' '%16d' '"hot_path"' count
row 'Hot path, messages dropped' '%16d' '"hot_path"' drops
row 'Planner, calls' '%16d' '"/BehaviorPlanner"' calls
# On a machine that is busy with other things, it may hardly run.
if (($(figure "$plain" '"/BehaviorPlanner"' calls) > 2 &&
  $(figure "$scheduled" '"/BehaviorPlanner"' calls) > 2)); then
  row 'Planner, jitter' '%13.1f ms' '"/BehaviorPlanner"' jitter_us e-3
fi
