#!/usr/bin/env bash
# Runs every linter. $1 is a build folder with compile_commands.json.
set -euo pipefail
files() { git ls-files --cached --others --exclude-standard -- "$@"; }

venv=${XDG_CACHE_HOME:-$HOME/.cache}/tactus/lint-2
if [[ ! -x $venv/bin/mypy ]]; then
  /usr/bin/python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check ruff==0.6.9 mypy==1.11.2 deno==2.9.8
fi

files '*.cpp' '*.hpp' | xargs clang-format-19 --dry-run --Werror
files '*.sh' dev .ci/run | xargs shellcheck --external-sources
files '*.py' '*.pyi' | xargs "$venv/bin/ruff" check --no-cache --quiet
files '*.py' '*.pyi' | xargs "$venv/bin/ruff" format --no-cache --quiet --check
files '*.py' '*.pyi' ':!tests' | xargs "$venv/bin/mypy" --strict --cache-dir "$1/mypy"
# In a page the scripts share one scope, so they are checked as one.
files '*.js' | xargs cat | DENO_NO_UPDATE_CHECK=1 "$venv/bin/deno" lint --quiet -
python3 tools/check_includes.py
python3 tools/tidy.py "$1"
