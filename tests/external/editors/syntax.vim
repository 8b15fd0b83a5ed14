" Runs in Vim and in Neovim, on sample.shs.
scriptencoding utf-8

function! s:Group(pattern) abort
  call cursor(1, 1)
  let [line, column] = searchpos(a:pattern, 'c')
  call assert_notequal(0, line, 'the sample lacks ' . a:pattern)
  return synIDattr(synID(line, column, 1), 'name')
endfunction

call assert_equal('shs', &filetype)
call assert_equal('// %s', &commentstring)
for [s:pattern, s:group] in [
      \ ['^subsystem', 'shsDeclaration'], ['require', 'shsClause'], ['always', 'shsWordOperator'],
      \ ['sin(', 'shsFunction'], ['d(θ', 'shsFunction'], ['\*\zsdt', 'shsConstant'],
      \ ['0\.25', 'shsNumber'], ['0\.\.\zs3', 'shsNumber'], ['0\zs\.\.3', ''], ['≤', 'shsOperator'],
      \ ['// The \zsstate', 'shsComment'], ['𝜔 \*/', 'shsComment'], ['inside', '']]
  call assert_equal(s:group, s:Group(s:pattern), s:pattern)
endfor

call writefile(v:errors, $SHSC_ERRORS)
execute empty(v:errors) ? 'qall!' : 'cquit'
