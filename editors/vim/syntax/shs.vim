" Syntax of .shs models
scriptencoding utf-8
if exists('b:current_syntax')
  finish
endif

syntax keyword shsDeclaration automaton brownian connect const disturbance fn formula import input internal
syntax keyword shsDeclaration let mode network output poisson random region sensor spec state subsystem time
syntax keyword shsClause accept every exit fail from horizon initial on probability rate reject require sample stop when
syntax keyword shsWordOperator always and eventually iff implies in next not or release until
syntax keyword shsConstant dt false inf pi true π
syntax keyword shsTodo contained TODO FIXME

syntax match shsFunction /\v<%(abs|all|any|atan|atleast|bernoulli|clamp|columns|cos|d|diag|dot|exp|exponential|identity|log|max|min|norm|normal|rows|sin|sqrt|sum|tan|tanh|transpose|uniform)\ze\s*\(/
syntax match shsOperator "[-+*/^%<>=!&|~−×·≤≥¬∧∨→↔□◇∈]"
syntax match shsNumber /\v%(<\d[0-9_]*%(\.\.@![0-9_]*)?|\.@1<!\.\d[0-9_]*)%([eE][-+]?\d+)?/
syntax region shsString start=/"/ end=/"/ oneline
syntax match shsComment "//[^\x0b\x0c\u0085\u2028\u2029]*" contains=shsTodo,@Spell
syntax region shsComment start="/\*" end="\*/" contains=shsTodo,@Spell
syntax sync fromstart

highlight default link shsDeclaration Type
highlight default link shsClause Statement
highlight default link shsWordOperator Keyword
highlight default link shsConstant Constant
highlight default link shsFunction Function
highlight default link shsOperator Operator
highlight default link shsNumber Number
highlight default link shsString String
highlight default link shsComment Comment
highlight default link shsTodo Todo

let b:current_syntax = 'shs'
