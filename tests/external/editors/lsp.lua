-- Neovim converts every position to and from UTF-16 itself, so the buffer shows whether ours are right.
local PATIENCE_MS = 20000

local function text()
  return table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), "\n")
end

local function go_to(pattern)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search(pattern, "c") > 0, "the buffer lacks " .. pattern)
end

local function ask(method, extra)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), extra or {})
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, PATIENCE_MS)))
  assert(answer and not answer.error, method .. ": " .. vim.inspect(answer))
  return answer.result
end

local function assert_has(whole, part)
  assert(whole:find(part, 1, true), ("%q is not in %q"):format(part, whole))
end

local function errors_when(wanted)
  local function errors()
    return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
  end
  assert(vim.wait(PATIENCE_MS, function() return #errors() == wanted end), vim.inspect(errors()))
  return errors()
end

local ready = false
require("shs").setup({ cmd = { vim.env.SHSC, "lsp" }, on_attach = function() ready = true end })
vim.cmd("edit " .. vim.fn.fnameescape(vim.env.SHSC_MODEL))
assert(vim.wait(PATIENCE_MS, function() return ready end), "the server did not start")
local original = text()

for pattern, shown in pairs({ ["gain\\*"] = "0.75", ["sin(\\zsθ"] = "[-2, 2]", ["(\\zspull"] = "[-0.25, 0.25]" }) do
  go_to(pattern)
  assert_has(ask("hover").contents.value, shown)
end

go_to("\\.\\zsθ/8")
vim.lsp.util.jump_to_location(ask("definition"), "utf-16")
assert(vim.fn.getline("."):sub(vim.fn.col(".")) == "θ in [-2, 1 + 1];", "the definition is elsewhere")

go_to("\\.\\zsθ/8")
local labels = vim.tbl_map(function(item) return item.label end, ask("completion"))
assert(vim.deep_equal(labels, { "θ", "pull" }), vim.inspect(labels))

local names = vim.tbl_map(function(symbol) return symbol.name end, ask("documentSymbol"))
assert(vim.deep_equal(names, { "gain", "Rotor", "rotor", "start", "inside" }), vim.inspect(names))

go_to("sin(\\zsθ")
assert(#ask("references", { context = { includeDeclaration = true } }) == 6)
vim.lsp.util.apply_workspace_edit(ask("rename", { newName = "φ₁" }), "utf-16")
local renamed = original:gsub("θ", "φ₁")
assert(text() == renamed, text())

vim.cmd("%s/gain\\*/gian*/")
local fault = errors_when(1)[1]
assert(vim.fn.getline(fault.lnum + 1):sub(fault.col + 1, fault.end_col) == "gian", vim.inspect(fault))
assert_has(fault.message, "gain")
vim.cmd("%s/gian/gain/")
errors_when(0)

vim.cmd("%s/^ *// | %s/ = /=/")
vim.lsp.util.apply_text_edits(ask("formatting", { options = { tabSize = 2, insertSpaces = true } }), vim.fn.bufnr(), "utf-16")
assert(text() == renamed, text())

print("Neovim's client got the right diagnostics, hovers, definition, completions, symbols, rename and formatting\n")
vim.cmd("qall!")
