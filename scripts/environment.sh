# Sourced by `demo` and `test`: `prepare FOLDER EXTRAS` makes a virtual environment, if need be, and enters it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

prepare() {
    local folder=$1 wanted
    wanted="$PWD $2 $(cat pyproject.toml constraints.txt | cksum)"
    if [ "$(cat "$folder/installed" 2>/dev/null)" != "$wanted" ]; then
        "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "greencrab needs Python 3.11 or later. Name one, as in: PYTHON=python3.12 $0" >&2
            exit 1
        }
        echo "Installing into $folder; the first time takes a few minutes." >&2
        "${PYTHON:-python3}" -m venv --clear "$folder"
        "$folder/bin/python" -m pip install --quiet --constraint constraints.txt --editable ".$2"
        echo "$wanted" >"$folder/installed"
    fi
    PATH="$PWD/$folder/bin:$PATH"
}
