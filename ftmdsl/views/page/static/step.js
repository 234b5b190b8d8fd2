// What the translated rules (backends/javascript.py) call, and one step made with them.
//
// A value is a number: a symbol's place in a list, 0 or 1 for a bool, and EMPTY for `empty`.
// In a WIDE machine they are all BigInts.

const Values = WIDE ? BigInt64Array : Int32Array;
const toValue = WIDE ? BigInt : Number;
const EMPTY = WIDE ? -(2n ** 63n) : -(2 ** 31);

let memory = new Values(0); // the state's fields, then each position's, on all the tapes
const under = new Int32Array(TAPES); // where each head's cell starts in it
let trace = null; // if a list, it gets the number of each site that the step passes
let item; // the left side of an `in`

// A step reads old values throughout, so its writes wait here until it ends.
const pending = { count: 0, moves: new Int8Array(TAPES), addresses: [], values: [] };

function put(address, value) {
  pending.addresses[pending.count] = address;
  pending.values[pending.count++] = toValue(value);
}

function dropPending() {
  pending.count = 0;
  for (let tape = 0; tape < TAPES; tape++) pending.moves[tape] = 0;
}

// False at a halt or a trap, and then nothing is pending.
function prepareStep() {
  dropPending();
  if (!runRules()) return true;
  dropPending();
  return false;
}

// As in Python, the result has the sign of the divisor.
function modulo(a, b) {
  const rest = a % b;
  return rest != 0 && rest < 0 !== b < 0 ? rest + b : rest;
}

function floorDivide(a, b) {
  return (a - modulo(a, b)) / b;
}

function abs(a) {
  return a < 0 ? -a : a;
}

function sign(a) {
  return toValue((a > 0) - (a < 0));
}

function least(...all) {
  return all.reduce((a, b) => (b < a ? b : a));
}

function greatest(...all) {
  return all.reduce((a, b) => (b > a ? b : a));
}

function lcm(a, b) {
  let [divisor, rest] = [a, b];
  while (rest != 0) [divisor, rest] = [rest, divisor % rest];
  return divisor == 0 ? divisor : abs((a / divisor) * b);
}

// The most frequent vote, and the earliest on a tie.
function maj(...votes) {
  const counts = votes.map((vote) => votes.filter((other) => other == vote).length);
  return votes[counts.indexOf(Math.max(...counts))];
}

function filled(a) {
  return a == EMPTY ? toValue(0) : a;
}
