if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal autoindent smartindent cinwords=

let b:undo_indent = 'setlocal autoindent< smartindent< cinwords<'
