-- Starts the language server for .shs buffers in Neovim 0.7 or later: require("shs").setup()
local M = {}

--- `options` go to the client as they are, for example { cmd = { "/opt/bin/shsc", "lsp" } }.
function M.setup(options)
  local config = vim.tbl_extend("force", { name = "shsc", cmd = { "shsc", "lsp" } }, options or {})
  local client
  vim.api.nvim_create_autocmd("FileType", {
    pattern = "shs",
    group = vim.api.nvim_create_augroup("shs", {}),
    callback = function(event)
      if vim.lsp.start then
        vim.lsp.start(config)
        return
      end
      if not (client and vim.lsp.get_client_by_id(client)) then
        client = vim.lsp.start_client(config)
      end
      if client then
        vim.lsp.buf_attach_client(event.buf, client)
      end
    end,
  })
end

return M
