// Starts `ftmdsl lsp` for .ftr files, and again when the setting that locates it changes.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

// Not the old versions that a diff view shows, whose imports cannot be read.
const DOCUMENTS = ["file", "untitled"].map((scheme) => ({ scheme, language: "ftr" }));

let client;

async function start(watcher) {
  const command = vscode.workspace.getConfiguration("ftmdsl").get("path") || "ftmdsl";
  client = new LanguageClient(
    "ftmdsl",
    "ftmdsl",
    { command, args: ["lsp"] },
    { documentSelector: DOCUMENTS, synchronize: { fileEvents: watcher } },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Could not run "${command} lsp". Install ftmdsl with its editor extra, or set ftmdsl.path.`,
    );
  }
}

async function deactivate() {
  if (client?.isRunning()) await client.stop();
}

async function activate(context) {
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.ftr");
  const restart = vscode.workspace.onDidChangeConfiguration(async (change) => {
    if (change.affectsConfiguration("ftmdsl.path")) {
      await deactivate();
      await start(watcher);
    }
  });
  context.subscriptions.push(watcher, restart);
  await start(watcher);
}

module.exports = { activate, deactivate };
