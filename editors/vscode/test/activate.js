// Activates the extension without VS Code, and prints the command that it would start.
const Module = require("node:module");

const standIns = {
  vscode: {
    workspace: {
      getConfiguration: () => ({ get: () => process.argv[2] }),
      createFileSystemWatcher: () => ({}),
      onDidChangeConfiguration: () => ({}),
    },
  },
  "vscode-languageclient/node": {
    LanguageClient: class {
      constructor(id, name, server, options) {
        this.start = async () => console.log(JSON.stringify({ server, options }));
      }
    },
  },
};
const load = Module._load;
Module._load = (name, ...rest) => standIns[name] ?? load(name, ...rest);
require("..").activate({ subscriptions: [] });
