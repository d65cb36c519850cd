// Phonetic typing and the on-screen keyboard. The kiosk's own touch screen has no other keyboard, so this one also
// has Latin letters and digits. An input names its layout in data-keys: geez, latin or digits.
import { ROWS, orders, typed } from "./geez.js";

const LATIN = ["1234567890", "qwertyuiop", "asdfghjkl'", "⇧zxcvbnm-/."];
const DIGITS = ["123/", "456-", "789+", "0"];
const GEEZ = [ROWS.slice(0, 12), ROWS.slice(12, 24), [...ROWS.slice(24), "/"]];
const LAYOUT_KEYS = { geez: "ሀሁሂ", latin: "ABC", digits: "123" };

const board = document.getElementById("keyboard");
let target = null;
let layout = "latin";
let capital = false;
let row = ROWS[0];
let awaitsOrder = false;
let byTouch = false;
let inUse = false; // it is hidden for a choice between two boxes, and comes back at the next

const isSearch = () => target.enterKeyHint === "search";
export const keyboardInUse = () => inUse;
export const onOwnScreen = "ownScreen" in board.dataset;

function write(text, replacing = 0) {
  const { selectionStart: start, selectionEnd: end } = target;
  const from = start === end ? Math.max(start - replacing, 0) : start;
  if (target.maxLength > 0 && target.value.length - (end - from) + text.length > target.maxLength) return;
  target.setRangeText(text, from, end, "end");
  target.dispatchEvent(new Event("input", { bubbles: true }));
}

function startsWord() {
  return target.autocapitalize === "words" && /(^|[ /])$/.test(target.value.slice(0, target.selectionStart));
}

function key(text, press, { kind = "", label = "" } = {}) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: text, className: kind });
  if (label) button.ariaLabel = label;
  button.addEventListener("click", () => {
    press();
    if (!board.hidden) draw();
  });
  return button;
}

function consonantKey(letter) {
  const press = () => {
    write(letter);
    if (ROWS.includes(letter)) [row, awaitsOrder] = [letter, true];
  };
  return key(letter, press, { kind: awaitsOrder && letter === row ? "chosen" : "" });
}

function latinKey(letter) {
  if (letter === "⇧") {
    return key("Aa", () => (capital = !capital), { kind: capital ? "chosen" : "quiet", label: board.dataset.shift });
  }
  const shown = capital ? letter.toUpperCase() : letter;
  return key(shown, () => write(shown));
}

function letterRows() {
  if (layout === "digits") return DIGITS.map((keys) => [...keys].map(latinKey));
  if (layout === "latin") return LATIN.map((keys) => [...keys].map(latinKey));
  const orderKeys = orders(row).map((letter) => key(letter, () => write(letter, awaitsOrder ? 1 : 0), { kind: "order" }));
  return [orderKeys, ...GEEZ.map((keys) => keys.map(consonantKey))];
}

function draw() {
  const focused = [...board.querySelectorAll("button")].indexOf(document.activeElement);
  const others = Object.entries(LAYOUT_KEYS).filter(([name]) => name !== layout);
  const controls = [
    ...others.map(([name, text]) => key(text, () => (layout = name), { kind: "quiet" })),
    key(board.dataset.space, () => write(" "), { kind: "space" }),
    key("←", () => write("", 1), { kind: "quiet", label: board.dataset.erase }),
    key(board.dataset.done, done, { kind: isSearch() ? "done" : "quiet" }),
    ...(isSearch() ? [] : [key(board.dataset.next, next, { kind: "done" })]),
  ];
  board.className = layout;
  board.replaceChildren(
    ...[...letterRows(), controls].map((keys) => {
      const line = document.createElement("div");
      line.append(...keys);
      return line;
    }),
  );
  board.querySelectorAll("button")[focused]?.focus();
}

function open(input) {
  [target, inUse] = [input, true];
  layout = input.dataset.keys;
  input.dataset.inputMode ??= input.inputMode;
  input.inputMode = "none";
  input.focus();
  [capital, awaitsOrder, board.hidden] = [startsWord(), false, false];
  document.body.dataset.typing = input.closest("footer") ? "footer" : "main";
  draw();
  (input.closest(".field") ?? input).scrollIntoView({ block: "nearest" });
}

function close() {
  board.hidden = true;
  delete document.body.dataset.typing;
  for (const input of document.querySelectorAll("[data-input-mode]")) input.inputMode = input.dataset.inputMode;
}

function dismiss() {
  inUse = false;
  close();
  target.focus();
}

function done() {
  dismiss();
  if (isSearch()) target.form.requestSubmit();
}

// A page with an order of its own takes the event; otherwise the form's next box follows.
function next() {
  if (!target.dispatchEvent(new Event("next", { bubbles: true, cancelable: true }))) return;
  const boxes = [...target.form.elements].filter((control) => control.dataset.keys);
  const following = boxes[boxes.indexOf(target) + 1];
  following ? open(following) : dismiss();
}

/** Follows the focus, when a page has moved it. */
export function follow(control) {
  if (inUse) control.dataset.keys && !control.readOnly ? open(control) : close();
}

function setScript(input, geez) {
  input.dataset.keys = geez ? "geez" : "latin";
  document.querySelector(`[data-script-for="${input.id}"]`)?.setAttribute("aria-pressed", geez);
  if (board.hidden) input.focus();
  else open(input);
}

// Converting after the fact, not on keydown, also serves phones, whose keyboards compose whole words.
function convert({ target: input, data, isComposing, inputType }) {
  if (input.dataset?.keys !== "geez" || isComposing || !data || inputType === "insertFromPaste") return;
  const before = input.value.slice(0, input.selectionStart);
  if (!before.endsWith(data)) return;
  input.setRangeText(typed(before.slice(0, -data.length), data), 0, before.length, "end");
}

document.addEventListener("input", convert, true);
document.addEventListener("input", ({ target: input, isTrusted }) => {
  if (input !== target || isTrusted || board.hidden) return;
  [capital, awaitsOrder] = [startsWord(), false];
  draw();
});
document.addEventListener("compositionend", convert, true);
document.addEventListener("pointerdown", (event) => (byTouch = event.pointerType === "touch"), true);
board.addEventListener("mousedown", (event) => event.preventDefault());

document.addEventListener("click", ({ target: pressed }) => {
  const { keyboardFor, scriptFor } = pressed.closest("button")?.dataset ?? {};
  const input = document.getElementById(keyboardFor ?? scriptFor);
  if (scriptFor) setScript(input, input.dataset.keys !== "geez");
  else if (keyboardFor) board.hidden || target !== input ? open(input) : dismiss();
  else if (pressed.dataset.keys && !pressed.readOnly && (!board.hidden || (byTouch && onOwnScreen))) open(pressed);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !board.hidden) dismiss();
  if (event.key === "F2" && document.querySelector(`[data-script-for="${event.target.id}"]`)) {
    setScript(event.target, event.target.dataset.keys !== "geez");
  }
});
