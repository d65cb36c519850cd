// Offers names and places under the box in which they are being typed.
import { ask } from "./talk.js";

const strip = Object.assign(document.createElement("div"), { className: "completions" });
let asked = 0;

function choice(box, { word, text }) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: word, tabIndex: -1 });
  button.addEventListener("click", () => {
    box.value = text;
    box.focus();
    box.dispatchEvent(new Event("input", { bubbles: true }));
  });
  return button;
}

async function offer({ target: box }) {
  if (!box.matches?.("[data-completes]")) return;
  const turn = ++asked;
  strip.ariaBusy = true;
  const answer = await ask(box.form.dataset.complete + box.name, new FormData(box.form));
  if (turn !== asked) return;
  strip.ariaBusy = false;
  if (box !== document.activeElement || !answer?.ok) return;
  strip.replaceChildren(...answer.content.completions.map((completion) => choice(box, completion)));
  // Once there, the strip keeps its height, so that the page does not jump with each word.
  const entry = box.closest(".entry");
  if (entry.nextElementSibling === strip || !strip.childElementCount) return;
  entry.after(strip);
  strip.scrollIntoView({ block: "nearest" });
}

addEventListener("input", offer);
addEventListener("focusin", (event) => {
  if (!event.target.matches("input[type=text]") || event.target.closest(".entry")?.nextElementSibling === strip) return;
  strip.remove();
  if (!event.target.value) offer(event);
});
strip.addEventListener("mousedown", (event) => event.preventDefault());

// The arrow keys choose among them, and Enter takes the one chosen.
addEventListener("keydown", (event) => {
  const buttons = event.target.closest?.(".entry")?.nextElementSibling === strip ? [...strip.children] : [];
  const at = buttons.findIndex((button) => button.matches(".chosen"));
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!buttons.length || !(step || (event.key === "Enter" && at >= 0))) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  buttons[at]?.classList.remove("chosen");
  if (step) buttons[at + step]?.classList.add("chosen");
  else buttons[at].click();
}, true);
