#!/usr/bin/env bash
# Loads the editor files in Vim, Neovim and Emacs, and asks each how it highlights a model.
set -euo pipefail
here=tests/external/editors
SHSC_ERRORS=$(mktemp)
export SHSC_ERRORS LC_ALL=C.UTF-8
trap 'cat "$SHSC_ERRORS" >&2; rm "$SHSC_ERRORS"' EXIT

load=(-u NORC -i NONE -n --cmd 'set encoding=utf-8 runtimepath^=editors/vim'
    --cmd 'filetype plugin indent on' --cmd 'syntax on' "$here/sample.shs" -S "$here/syntax.vim")
timeout 60 vim -N -es "${load[@]}" </dev/null
timeout 60 nvim --headless "${load[@]}" </dev/null

timeout 60 emacs -Q --batch -l editors/emacs/shs-mode.el "$here/sample.shs" --eval '
(progn
  (font-lock-ensure)
  (dolist (case (quote (("The state" . font-lock-comment-face) ("\nsubsystem" . font-lock-keyword-face)
                        ("(pull - gain" . nil) ("always" . font-lock-keyword-face))))
    (search-forward (car case))
    (unless (eq (get-text-property (1- (point)) (quote face)) (cdr case))
      (error "Wrong face at %s" (car case)))))'

python -c 'import tomllib; assert tomllib.load(open("editors/helix/languages.toml", "rb"))["language"]'
echo "Vim, Neovim and Emacs highlight the sample as expected"
