#!/usr/bin/env bash
# Tokenises every example with VS Code's own engine, and packages the extension.
set -euo pipefail
mapfile -t models < <(find "$PWD/examples" "$PWD/stdlib" -name '*.shs')
cd "$SHSC_EXTENSION"

npm run --silent test -- "${models[@]}"
npm run --silent package

contents=$(python -m zipfile --list shs.vsix)
for file in out/extension.js syntaxes/shs.tmLanguage.json snippets/shs.json language-configuration.json; do
    grep -q "extension/$file" <<<"$contents" || { echo "the package lacks $file" >&2; exit 1; }
done
