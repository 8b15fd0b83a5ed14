// Tokenises the models named on the command line with the engine that VS Code uses.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { type IGrammar, INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const GRAMMAR = "syntaxes/shs.tmLanguage.json";

/** A line, a piece of it, and the start of the innermost scope that the piece must have. */
const EXPECTED: [string, string, string][] = [
  ["subsystem Room(loss = 0.06) {", "subsystem", "storage.type"],
  ["subsystem Room(loss = 0.06) {", "Room", "entity.name.type"],
  ["state θ₁ in [0, 2*π];", "θ₁", "variable"],
  ["state θ₁ in [0, 2*π];", "π", "constant.language"],
  ["const N = 1_000;", "1_000", "constant.numeric"],
  ["const a = .5e-3;", ".5e-3", "constant.numeric"],
  ["room[i in 0..N]: Room;", "..", "keyword.operator"],
  ["room[i in 0..10]: Room;", "10", "constant.numeric"],
  ["d(x) = sin(x)*dt;", "d", "support.function"],
  ["d(x) = sin(x)*dt;", "sin", "support.function"],
  ["d(x) = sin(x)*dt;", "dt", "constant.language"],
  ["require always not statement;", "always", "keyword.operator"],
  ["require always not statement;", "statement", "variable"],
  ["require □ inθ;", "□", "keyword.operator"],
  ["require □ inθ;", "inθ", "variable"],
  ['import "a//b.shs"; // state', '"a//b.shs"', "string"],
  ['import "a//b.shs"; // state', "// state", "comment"],
];

async function load(): Promise<IGrammar> {
  await loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new Registry({
    onigLib: Promise.resolve({
      createOnigScanner: (patterns) => new OnigScanner(patterns),
      createOnigString: (text) => new OnigString(text),
    }),
    loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(GRAMMAR, "utf8"), GRAMMAR)),
  });
  const grammar = await registry.loadGrammar("source.shs");
  assert.ok(grammar);
  return grammar;
}

/** Each piece of the text that is not blank, with its innermost scope. */
function tokenise(grammar: IGrammar, text: string): { piece: string; scope: string }[] {
  let state = INITIAL;
  const pieces = text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.map((token) => ({
      piece: line.slice(token.startIndex, token.endIndex),
      scope: token.scopes.at(-1) ?? "",
    }));
  });
  assert.equal(state.depth, 1, "a comment is left open");
  return pieces.filter(({ piece }) => piece.trim() !== "");
}

async function main(models: string[]): Promise<void> {
  const grammar = await load();
  for (const [line, wanted, scope] of EXPECTED) {
    const found = tokenise(grammar, line).find(({ piece }) => piece === wanted);
    assert.ok(found?.scope.startsWith(scope), `${wanted} in "${line}" is ${found?.scope}, not ${scope}`);
  }
  assert.ok(models.length > 0, "name the models to tokenise");
  for (const model of models) {
    const unknown = tokenise(grammar, readFileSync(model, "utf8")).filter(({ scope }) => scope === "source.shs");
    assert.deepEqual(unknown, [], `${model} has text that the grammar does not know`);
  }
  console.log(`${EXPECTED.length} scopes are right, and every token of ${models.length} models has one`);
}

void main(process.argv.slice(2));
