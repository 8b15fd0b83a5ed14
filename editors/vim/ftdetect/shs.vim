autocmd BufRead,BufNewFile *.shs set filetype=shs
