// The counter page: keeps the preview, the prompt and the tray current, and opens the review when a card is complete.
import { onScan } from "./scanner.js";
import { ask, repeat, show } from "./talk.js";

// A card being positioned needs enough frames to steer by, an empty desk few, and one long empty hardly any.
const BUSY_MS = 100;
const IDLE_MS = 300;
const RESTING_MS = 700;
const RESTING_AFTER_MS = 8000;
const RESTING_FRAME_MS = 2000;

const preview = document.getElementById("preview");
const prompt = document.getElementById("prompt");
const shutters = document.querySelectorAll(".prompt [data-mode]");
let serial = Number(document.querySelector(".counter").dataset.serial);
let frame = 0;
let leaving = false;
let stirred = performance.now();
let drawn = 0;

// Writing the same text again would have a screen reader say it again.
function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

async function showFrame(next) {
  if (next && next !== frame) {
    preview.src = `/preview.jpg?frame=${next}`;
    drawn = performance.now();
    next = await preview.decode().then(() => next, () => 0);
  }
  frame = next;
  preview.hidden = !frame;
}

repeat(async () => {
  if (leaving) return;
  const news = (await ask("/news")).content;
  if (news.review && !leaving) return location.assign(news.review);
  const now = performance.now();
  if (news.card_in_view || news.prompt !== prompt.textContent) stirred = now;
  const resting = now - stirred > RESTING_AFTER_MS;
  say(prompt, news.prompt);
  say(document.getElementById("detail"), news.detail);
  prompt.closest(".prompt").dataset.tone = news.tone;
  for (const button of shutters) button.hidden = button.dataset.mode !== news.mode;
  if (news.serial !== serial) {
    const tray = await ask("/tray");
    if (tray.ok) show(document.getElementById("tray"), tray.content);
    serial = news.serial;
    // "Registered" was said of the last customer, not of this one.
    if (document.getElementById("held")) document.querySelector(".flash.ok")?.remove();
  }
  if (!resting || now - drawn > RESTING_FRAME_MS) await showFrame(news.frame);
  preview.parentElement.classList.toggle("occupied", Boolean(frame) && (news.card_in_view || news.mode !== "live"));
  return news.card_in_view ? BUSY_MS : resting ? RESTING_MS : IDLE_MS;
});

onScan();
for (const button of shutters) button.addEventListener("click", () => ask("/shutter", new FormData()));
addEventListener("beforeunload", () => (leaving = true));
addEventListener("pageshow", () => (leaving = false));
