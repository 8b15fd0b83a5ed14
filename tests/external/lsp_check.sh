#!/usr/bin/env bash
# Drives `shsc lsp` with Neovim's client, through the set-up that editors/vim ships.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cp tests/external/editors/sample.shs "$scratch/my model.shs"

SHSC_MODEL="$scratch/my model.shs" XDG_CACHE_HOME=$scratch XDG_STATE_HOME=$scratch LC_ALL=C.UTF-8 \
    timeout 120 nvim --headless -u NORC -i NONE -n --cmd 'set runtimepath^=editors/vim' \
    -c 'luafile tests/external/editors/lsp.lua' -c cquit </dev/null
