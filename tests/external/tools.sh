# shellcheck shell=bash
# Installs the outside programs that the checks use. Source it from the project's root.
# Python and npm packages go under target/external; nothing that is already there is installed again.

tools="$PWD/target/external"
mkdir -p "$tools"

# need_programs PROGRAM:DEBIAN_PACKAGE...
need_programs() {
    local missing=() pair sudo=()
    for pair in "$@"; do
        command -v "${pair%%:*}" >/dev/null || missing+=("${pair#*:}")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "install these first: ${missing[*]}" >&2
        return 1
    fi
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Puts a virtual environment with requirements.txt first on the PATH.
need_python() {
    local wanted=tests/external/requirements.txt venv="$tools/venv"
    if ! cmp -s "$wanted" "$venv/requirements.txt" || ! "$venv/bin/pip" --version &>/dev/null; then
        need_programs python3:python3-venv
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$wanted"
        cp "$wanted" "$venv/requirements.txt"
    fi
    export PATH="$venv/bin:$PATH"
}

# Copies the VS Code extension to $SHSC_EXTENSION and installs its packages there.
need_extension() {
    export SHSC_EXTENSION="$tools/vscode"
    need_programs node:nodejs npm:npm
    mkdir -p "$SHSC_EXTENSION"
    find "$SHSC_EXTENSION" -mindepth 1 -maxdepth 1 ! -name node_modules -exec rm -r {} +
    tar -C editors/vscode --exclude=node_modules -cf - . | tar -C "$SHSC_EXTENSION" -xf -
    local stamp="$SHSC_EXTENSION/node_modules/installed-from.json"
    if ! cmp -s editors/vscode/package-lock.json "$stamp"; then
        npm --prefix "$SHSC_EXTENSION" ci --no-audit --no-fund --ignore-scripts
        cp editors/vscode/package-lock.json "$stamp"
    fi
}
