// Reads a JSON list of texts, and prints each one's [text, innermost scope] pairs as VS Code's
// own TextMate engine finds them. tests/editing/test_highlighting.py judges the result.
const fs = require("node:fs");
const path = require("node:path");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

function scopesOf(grammar, text) {
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.map((each) => [line.slice(each.startIndex, each.endIndex), each.scopes.at(-1)]);
  });
}

async function main() {
  const [{ scopeName, path: relative }] = require("../package.json").contributes.grammars;
  const file = path.join(__dirname, "..", relative);
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file),
  });
  const grammar = await registry.loadGrammar(scopeName);
  const texts = JSON.parse(fs.readFileSync(0, "utf8"));
  console.log(JSON.stringify(texts.map((text) => scopesOf(grammar, text))));
}

main();
