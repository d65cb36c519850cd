// How every page talks to the kiosk.

const token = document.querySelector("meta[name=csrf-token]").content;
const unreachable = document.getElementById("unreachable");

// The browser's own error page has no way back on a screen without an address bar, so the page stays put.
for (const kind of ["submit", "click"]) {
  const leaves = ({ target }) => (kind === "submit" ? target.method !== "dialog" : target.closest("a[href]"));
  addEventListener(kind, (event) => !unreachable.hidden && leaves(event) && event.preventDefault(), true);
}

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** Loads this page afresh. Unlike reload(), it never posts a form again. */
export const refresh = () => location.replace(location.pathname + location.search);

/**
 * The whole answer to a GET, or to a POST if there is a body: its status, and its JSON or text as `content`.
 * Null if the kiosk has signed us out or cannot be reached, even if it fell silent in the middle of answering.
 */
export async function ask(url, body) {
  const options = body ? { method: "POST", body } : {};
  let answer = null;
  try {
    const response = await fetch(url, { ...options, headers: { "X-CSRFToken": token } });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    answer = { ok: response.ok, status: response.status, content: await (isJson ? response.json() : response.text()) };
  } catch {
    // The banner says so.
  }
  unreachable.hidden = Boolean(answer);
  if (answer?.status !== 401) return answer;
  refresh();
  return null;
}

export function formOf(values) {
  const form = new FormData();
  for (const [name, value] of Object.entries(values)) form.append(name, value);
  return form;
}

/** Says what went wrong in a banner, in place of the last one said so. */
export function complain(problem) {
  document.getElementById("complaint")?.remove();
  if (problem) unreachable.after(Object.assign(document.createElement("p"), { id: "complaint", className: "banner fail", textContent: problem }));
}

/** Runs `step` again and again while the page can be seen. It gives the milliseconds to wait, or nothing for a second. */
export async function repeat(step) {
  for (;;) {
    const wait = document.hidden ? null : await step().catch(() => null);
    await pause(wait ?? 1000);
  }
}

const drawn = new WeakMap();

/** Puts markup that the kiosk rendered into an element, unless it is there already: a redraw loses the focus. */
export function show(element, markup) {
  if (drawn.get(element) !== markup) element.innerHTML = markup.trim();
  drawn.set(element, markup);
}
