;;; shs-mode.el --- Edit .shs models  -*- lexical-binding: t -*-

;;; Commentary:

;; Highlighting and comments.  M-x eglot starts the language server.

;;; Code:

(defconst shs-keywords
  '("accept" "always" "and" "automaton" "brownian" "connect" "const"
    "disturbance" "eventually" "every" "exit" "fail" "fn" "formula" "from"
    "horizon" "iff" "implies" "import" "in" "initial" "input" "internal" "let"
    "mode" "network" "next" "not" "on" "or" "output" "poisson" "probability"
    "random" "rate" "region" "reject" "release" "require" "sample" "sensor"
    "spec" "state" "stop" "subsystem" "time" "until" "when"))

;;;###autoload
(define-derived-mode shs-mode prog-mode "SHS"
  "Major mode for models of stochastic hybrid systems."
  (modify-syntax-entry ?/ ". 124b")
  (modify-syntax-entry ?* ". 23")
  (dolist (line-end '(?\n ?\v ?\f #x85 #x2028 #x2029))
    (modify-syntax-entry line-end "> b"))
  (dolist (operator '(?+ ?- ?= ?% ?< ?> ?& ?|))
    (modify-syntax-entry operator "."))
  (setq-local comment-start "// "
              indent-tabs-mode nil
              tab-width 2
              font-lock-defaults (list (list (regexp-opt shs-keywords 'symbols)))))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.shs\\'" . shs-mode))

(defvar eglot-server-programs)
(with-eval-after-load 'eglot
  (add-to-list 'eglot-server-programs '(shs-mode "shsc" "lsp")))

(provide 'shs-mode)
;;; shs-mode.el ends here
