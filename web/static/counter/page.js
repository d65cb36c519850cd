// What all pages share: locking when the session ends, questions, the wait screen, and small controls.
import { ask, complain, pause, refresh, repeat, show } from "./talk.js";

const PULSE_MS = 3000;
const GLANCE_MS = 500;
const byId = (id) => document.getElementById(id);
let touched = false;

for (const kind of ["pointerdown", "keydown", "wheel"]) addEventListener(kind, () => (touched = true), { capture: true, passive: true });

pause(PULSE_MS).then(() =>
  repeat(async () => {
    const query = touched ? "?touched" : "";
    touched = false;
    const pulse = (await ask(`/pulse${query}`)).content;
    if (pulse.run !== document.body.dataset.run || pulse.signed_in !== "signedIn" in document.body.dataset) refresh();
    if (byId("banners")) show(byId("banners"), pulse.banners);
    return PULSE_MS;
  }),
);

for (const element of document.querySelectorAll("[data-refresh]")) {
  repeat(async () => {
    const response = await ask(element.dataset.refresh);
    if (response.ok) show(element, response.content);
  });
}

function wait(message) {
  if (message) Object.assign(byId("working"), { textContent: message, hidden: false });
}

function askFirst(form, button) {
  const dialog = byId("ask");
  byId("question").textContent = form.dataset.ask;
  dialog.querySelector("[value=yes]").textContent = button.textContent;
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && form.submit();
  dialog.showModal();
}

addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (event.defaultPrevented) return;
  if (!form.dataset.ask) return wait(submitter?.dataset.wait ?? form.dataset.wait);
  event.preventDefault();
  askFirst(form, submitter);
});

addEventListener("pageshow", () => (byId("working").hidden = true));

addEventListener("change", ({ target: input }) => {
  if (input.type !== "file" || !input.files.length) return;
  const sizes = [...input.files].map((file) => file.size);
  const { mostBytes, mostInAll, tooLarge } = input.dataset;
  const fits = !mostBytes || (Math.max(...sizes) <= mostBytes && sizes.reduce((sum, size) => sum + size) <= mostInAll);
  if (fits) return input.form.requestSubmit();
  input.value = "";
  complain(tooLarge);
});

addEventListener("click", (event) => {
  const control = event.target.closest("a, button");
  if (event.target.closest("#zoom")) return byId("zoom").close();
  if (!control || event.defaultPrevented) return;
  if (control.href && !event.ctrlKey) wait(control.dataset.wait);
  if ("zoom" in control.dataset) {
    const { src, alt } = control.querySelector("img");
    Object.assign(byId("zoom").querySelector("img"), { src, alt });
    byId("zoom").showModal();
  }
  if ("print" in control.dataset) print();
  if ("pin" in control.dataset) {
    const pin = byId("pin");
    pin.value = control.dataset.pin ? (pin.value + control.dataset.pin).slice(0, pin.maxLength) : pin.value.slice(0, -1);
    pin.focus();
  }
});

// The second press of a double tap on the page before must not count as the customer's consent.
for (const button of document.querySelectorAll("[data-after-a-glance]")) {
  pause(GLANCE_MS).then(() => (button.disabled = false));
}

// A reason is either pressed or typed.
addEventListener("input", ({ target: given }) => {
  for (const other of given.closest(".reasons")?.querySelectorAll("input") ?? []) {
    if (other !== given) other.type === "radio" ? (other.checked = false) : (other.value = "");
  }
}, true);

// The kiosk's one hardware button sends Enter, which means the page's main action.
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !event.repeat && !event.defaultPrevented && event.target.matches("body, main, circle")) {
    document.querySelector("[data-main]:not([hidden])")?.click();
  }
});
