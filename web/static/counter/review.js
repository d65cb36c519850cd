// The review page: saves the draft as the clerk types, and moves from one doubt to the next.
import { ask, show } from "./talk.js";

const TYPING_PAUSE_MS = 1200;
const RETRY_MS = 3000;
const DOUBLE_TAP_MS = 450;
const GLANCE_MS = 700;

const form = document.getElementById("review");
const consent = document.getElementById("consent");
const fields = [...document.querySelectorAll(".field")];
const boxesOf = (field) => [...field.querySelectorAll("input[type=text]")];
const tickOf = (field) => field.querySelector("[name=accept]");
const opened = performance.now();
let unsaved = false;
let saving = null;
let timer;
let sent = false;

function submit() {
  if (!sent) form.submit();
  sent = true;
}

function tell(field, problem) {
  field.querySelector(".problem").textContent = problem;
  for (const box of boxesOf(field)) box.ariaInvalid = Boolean(problem && box.value);
}

function absorb(answer, posted) {
  // A confirmed record is written only by Save, which must still notice another window's change.
  if ("draft" in form.dataset) for (const input of document.getElementsByName("version")) input.value = answer.version;
  show(document.getElementById("warnings"), answer.warnings);
  if (answer.minor) document.getElementById("guardian").hidden = false;
  for (const field of fields) {
    const { key } = field.dataset;
    const boxes = boxesOf(field);
    if (boxes.some((box) => box.value !== posted.get(box.name))) continue;
    const problem = answer.problems[key];
    // A half-typed value is no mistake yet, and tidying it would move the caret.
    const others = boxes.filter((box) => box !== document.activeElement || !box.value);
    if (problem && others.length === boxes.length) tell(field, problem);
    if (!problem) for (const box of others) fill(box, answer.boxes[box.name]);
    field.querySelector(".spelled")?.replaceChildren(problem ? "" : answer.spelled[key]);
  }
}

// A box that was tabbed into while empty is filled selected, as the Tab key would have left it.
function fill(box, text) {
  if (box.value === text) return;
  box.value = text;
  if (box === document.activeElement) box.select();
}

async function saveAll() {
  while (unsaved && !sent) {
    unsaved = false;
    const posted = new FormData(form);
    const response = await ask(form.dataset.save, posted);
    if (response?.ok) absorb(await response.json(), posted);
    else if (response) return complain(response);
    else return retry();
  }
}

function retry() {
  unsaved = true;
  timer = setTimeout(save, RETRY_MS);
}

// On a conflict, posting the form brings the page that shows both windows' values.
async function complain(response) {
  if (response.status === 409) return submit();
  const { problem } = await response.json();
  document.getElementById("consent-problem").textContent = problem;
}

function save() {
  clearTimeout(timer);
  return (saving ??= saveAll().finally(() => (saving = null)));
}

function changed(field) {
  unsaved = true;
  if (!field) return;
  tell(field, "");
  field.querySelector(".state")?.remove();
}

function next(after) {
  const later = fields.slice(fields.indexOf(after) + 1).filter((field) => field.checkVisibility());
  const anyRead = document.querySelector(".crop, .doubt");
  const wanted = later.find((field) => !anyRead || field.matches(".doubt:not(.settled), #guardian *, .finish *"));
  focus(wanted?.querySelector("input") ?? (consent.checked ? document.getElementById("confirm") : consent));
}

function focus(control) {
  control.focus({ preventScroll: true });
  if (control.type === "text") control.setSelectionRange(control.value.length, control.value.length);
  control.closest("main .field")?.scrollIntoView({ block: "nearest" });
}

function settle(field) {
  if (tickOf(field)) tickOf(field).checked = true;
  field.classList.add("settled");
  const left = document.querySelectorAll("main .doubt:not(.settled)").length;
  Object.assign(document.getElementById("doubts-left") ?? {}, { textContent: left, hidden: !left });
}

// After a tap the next doubt comes into view, but late enough that a double tap cannot accept it unseen.
function moveOn() {
  const bring = () => document.querySelector(".doubt:not(.settled)")?.scrollIntoView({ block: "nearest" });
  setTimeout(bring, DOUBLE_TAP_MS);
}

addEventListener("input", ({ target: input }) => {
  if (input.form !== form) return;
  const field = input.closest(".field");
  changed(field);
  if (input === consent) document.getElementById("consent-problem").textContent = consent.ariaInvalid = "";
  if (field?.matches(".doubt")) settle(field);
  if (input.type !== "text" && field?.matches(".doubt")) moveOn();
  if (input.type !== "text") return save();
  for (const box of boxesOf(field)) if (box !== input) box.value = "";
  field.dataset.typedIn = "";
  clearTimeout(timer);
  timer = setTimeout(save, TYPING_PAUSE_MS);
});

addEventListener("focusout", ({ target }) => {
  const field = target.closest?.(".field[data-typed-in]");
  if (!field) return;
  delete field.dataset.typedIn;
  unsaved = true;
  save();
});

addEventListener("click", (event) => {
  const offer = event.target.closest("[data-offer]");
  if (!offer) return;
  const field = offer.closest(".field");
  for (const [name, text] of Object.entries(JSON.parse(offer.dataset.offer))) form.elements[name].value = text;
  changed(field);
  settle(field);
  save();
  if (event.detail === 0) next(field);
  else moveOn();
});

addEventListener("keydown", (event) => {
  const { target: input } = event;
  if (event.key !== "Enter" || event.isComposing || input.form !== form || !input.matches("input")) return;
  event.preventDefault();
  // A held key must not sweep through every doubt and the consent.
  if (event.repeat) return;
  if (input === consent) {
    if (!consent.checked) consent.click();
    return document.getElementById("confirm").focus();
  }
  const field = input.closest(".field");
  if (tickOf(field) && !tickOf(field).checked) {
    // A press meant for the counter page, as this one opened, must not accept a doubt.
    if (performance.now() - opened < GLANCE_MS) return;
    tickOf(field).click();
  }
  next(field);
});

// Whatever leaves the page waits for the last save.
addEventListener("submit", async (event) => {
  const { target: leaving, submitter } = event;
  if (event.defaultPrevented || leaving.method === "dialog" || (leaving !== form && !unsaved && !saving)) return;
  event.preventDefault();
  if (leaving === form) {
    clearTimeout(timer);
    unsaved = false;
    await saving;
    return submit();
  }
  await save();
  if (!unsaved && !sent) leaving.requestSubmit(submitter);
}, true);

addEventListener("click", async (event) => {
  const link = event.target.closest("a[href]");
  if (!link || event.defaultPrevented || !("draft" in form.dataset) || !(unsaved || saving)) return;
  event.preventDefault();
  await save();
  if (!unsaved && !sent) link.click();
}, true);

document.addEventListener("visibilitychange", () => document.hidden && save());
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

const WANTING = [".field:has(.problem:not(:empty)), .consent:has([aria-invalid=true])", ".doubt", ".by-hand .field", ".finish .field"];
focus(WANTING.map((wanted) => document.querySelector(wanted)).find(Boolean).querySelector("input"));
// A warning is at the top, and matters more than any field.
if (form.elements.warned) document.getElementById("main").scrollTop = 0;
