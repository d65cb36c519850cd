// The review page: saves the draft as the clerk types, and moves from one doubt to the next.
import { follow, keyboardInUse, onOwnScreen } from "./keyboard.js";
import { onScan } from "./scanner.js";
import { ask, repeat, show } from "./talk.js";

const TYPING_PAUSE_MS = 1200;
const RETRY_MS = 3000;
const DOUBLE_TAP_MS = 450;
const GLANCE_MS = 700;
const NEWS_MS = 700;

const form = document.getElementById("review");
const warnings = document.getElementById("warnings");
const recordProblem = document.getElementById("record-problem");
const fields = [...document.querySelectorAll(".field")];
const boxesOf = (field) => [...field.querySelectorAll("input[type=text]")];
const tickOf = (field) => field.querySelector("[name=accept]");
const opened = performance.now();
const passed = new WeakSet();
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
  absorbWarnings(answer, posted);
  if (answer.minor) document.getElementById("guardian")?.removeAttribute("hidden");
  for (const tag of document.querySelectorAll("[data-signed]")) tag.hidden = tag.dataset.signed !== String(answer.signature_holds);
  for (const field of fields) {
    const { key } = field.dataset;
    const boxes = boxesOf(field);
    if (boxes.some((box) => box.value !== posted.get(box.name))) continue;
    const problem = answer.problems[key];
    // A half-typed value is no mistake yet, and tidying it would move the caret.
    const others = boxes.filter((box) => box !== document.activeElement || !box.value || !("typedIn" in field.dataset));
    if (problem && others.length === boxes.length) tell(field, problem);
    if (!problem) for (const box of others) fill(box, answer.boxes[box.name]);
    field.querySelector(".spelled")?.replaceChildren(problem ? "" : answer.spelled[key]);
    field.querySelector(".proposed").hidden = !answer.proposed.includes(key);
  }
}

function absorbWarnings(answer, posted) {
  // A reason lapses when its warning gets another cause, and must then be given afresh.
  for (const flag of answer.unanswered) {
    for (const input of document.getElementsByName(`reason.${flag}`)) {
      if (!posted.getAll(input.name).includes(input.value)) continue;
      input.type === "radio" ? (input.checked = false) : (input.value = "");
    }
  }
  // Not under the clerk's fingers: a half-typed value raises warnings that the whole one will not.
  const { activeElement: active } = document;
  if (unsaved || active.matches("#warnings [type=text], main [data-typed-in] *")) return;
  show(warnings, answer.warnings);
  if (!active.isConnected) document.getElementById(active.id)?.focus({ preventScroll: true });
  if (active.id === "continue" && firstWarning()) focus(firstWarning());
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
    if (response?.ok) absorb(response.content, posted);
    else if (response) return refused(response);
    else return retry();
  }
}

function retry() {
  unsaved = true;
  timer = setTimeout(save, RETRY_MS);
}

// On a conflict, posting the form brings the page that shows both windows' values.
function refused(response) {
  if (response.status === 409) return submit();
  recordProblem.textContent = response.content.problem;
}

function save() {
  clearTimeout(timer);
  form.ariaBusy = true;
  return (saving ??= saveAll().finally(() => ([saving, form.ariaBusy] = [null, false])));
}

function changed(field) {
  unsaved = true;
  recordProblem.textContent = "";
  if (!field) return;
  tell(field, "");
  field.querySelector(".proposed").hidden = true;
  field.querySelector(".state")?.remove();
}

const isEmpty = (field) => !field.querySelector(":checked") && boxesOf(field).every((box) => !box.value);
const firstWarning = () => warnings.querySelector(".reasons:not(:has(:checked)) [type=text]:placeholder-shown")?.parentElement.querySelector("input");

function isWanted(field) {
  if (field.matches(".doubt")) return !field.matches(".settled");
  // The Latin name is proposed from the Ethiopic.
  if (field.dataset.key === "full_name" && form.elements.full_name_ethiopic.value) return false;
  return field.matches(".by-hand [data-wanted], #guardian *") && isEmpty(field);
}

/** The next field that needs the clerk, then any warning, then the SIM's number, and last the button. */
function next(after) {
  // From a warning the search starts at the top, but not again at a box that the clerk chose to leave empty.
  if (after?.matches(".by-hand *")) passed.add(after);
  const later = fields.slice(fields.indexOf(after) + 1).filter((field) => field.checkVisibility() && (after || !passed.has(field)));
  const number = form.elements.service_number;
  const asksNumber = number && !number.value && !after?.matches(".finish *");
  focus(later.find(isWanted)?.querySelector("input") ?? firstWarning() ?? (asksNumber ? number : document.getElementById("continue")));
}

function focus(control) {
  control.focus({ preventScroll: true });
  if (control.type === "text") control.setSelectionRange("retype" in control.dataset ? 0 : control.value.length, control.value.length);
  follow(control);
  control.closest("main .field, .warning")?.scrollIntoView({ block: "nearest" });
}

function settle(field) {
  if (tickOf(field)) tickOf(field).checked = true;
  field.classList.add("settled");
  countDoubts();
}

function countDoubts() {
  const left = document.querySelectorAll("main .doubt:not(.settled)").length;
  Object.assign(document.getElementById("doubts-left") ?? {}, { textContent: left, hidden: !left });
}

// After a tap the next doubt comes into view, but late enough that a double tap cannot accept it unseen.
// A tablet is not given the focus unasked, since its own keyboard would spring up.
function moveOn(field) {
  const { activeElement: before } = document;
  setTimeout(() => {
    if ((keyboardInUse() || onOwnScreen) && document.activeElement === before) next(field);
    else document.querySelector(".doubt:not(.settled)")?.scrollIntoView({ block: "nearest" });
  }, DOUBLE_TAP_MS);
}

addEventListener("input", ({ target: input }) => {
  if (input.form !== form) return;
  const field = input.closest(".field");
  changed(field);
  if (field?.matches(".doubt")) settle(field);
  if (input.type !== "text" && field?.matches(".doubt, .by-hand *")) moveOn(field);
  if (input.type !== "text") return save();
  for (const box of field ? boxesOf(field) : []) {
    delete box.dataset.retype;
    if (box !== input) box.value = "";
  }
  if (field) field.dataset.typedIn = "";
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

function enter(texts) {
  for (const [name, text] of Object.entries(texts)) {
    const control = form.elements[name];
    if (!control) continue;
    control.value = text;
    changed(document.getElementsByName(name)[0].closest(".field"));
  }
  save();
}

addEventListener("click", (event) => {
  if (event.target.matches("[data-retype]")) event.target.select();
  const offer = event.target.closest("[data-offer]");
  if (!offer) return;
  const field = offer.closest(".field");
  settle(field);
  enter(JSON.parse(offer.dataset.offer));
  if (event.detail === 0) next(field);
  else moveOn(field);
});

function goOn(input) {
  const field = input.closest(".field");
  const choice = field ? tickOf(field) : input.type === "radio" && input;
  if (choice && !choice.checked) {
    // A press meant for the counter page, as this one opened, must not accept a doubt or a warning.
    if (performance.now() - opened < GLANCE_MS) return;
    choice.click();
  }
  next(field);
}

addEventListener("next", (event) => {
  event.preventDefault();
  goOn(event.target);
});

addEventListener("keydown", (event) => {
  const { target: input } = event;
  if (event.key !== "Enter" || event.isComposing || input.form !== form) return;
  // A held key must not sweep through every doubt and on to the customer's screen.
  if (event.repeat || input.matches("input")) event.preventDefault();
  if (!event.repeat && input.matches("input")) goOn(input);
});

function takePack(texts) {
  enter(texts);
  const number = form.elements.service_number;
  if (number?.value && document.activeElement === number) next(number.closest(".field"));
}

// A scanner's keys land in whichever box has the focus, and must neither stay there nor settle its doubt.
function rememberBox() {
  const part = document.activeElement.closest(".field, .reasons");
  if (!part) return null;
  const inputs = [...part.querySelectorAll("input")].map((input) => [input, { value: input.value, checked: input.checked }]);
  const { className } = part;
  return () => {
    for (const [input, state] of inputs) Object.assign(input, state);
    part.className = className;
    delete part.dataset.typedIn;
    countDoubts();
  };
}

onScan({ record: form.dataset.record, remember: rememberBox, take: takePack });

const readPack = document.getElementById("read-pack");
readPack?.addEventListener("click", () => ask("/shutter", new FormData()));
if (form.dataset.news) {
  repeat(async () => {
    if (sent) return;
    const { pack, shutter } = (await ask(form.dataset.news)).content;
    if (readPack) readPack.hidden = !shutter;
    if (pack && readPack && !form.elements.iccid.value) takePack(pack);
    return NEWS_MS;
  });
}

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

const WANTING = [".field:has(.problem:not(:empty))", ".doubt", ".by-hand .field"];
const first = WANTING.map((wanted) => document.querySelector(wanted)).find(Boolean);
if (first) focus(first.querySelector("input"));
else next(null);
// A warning is at the top, and matters more than any field.
if (firstWarning() || document.querySelector("#guardian-card, #parked, .likeness")) document.getElementById("main").scrollTop = 0;
