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

/** The answer to a GET, or to a POST if there is a body; null if the kiosk cannot be reached or has signed us out. */
export async function ask(url, body) {
  const options = body ? { method: "POST", body } : {};
  const response = await fetch(url, { ...options, headers: { "X-CSRFToken": token } }).catch(() => null);
  unreachable.hidden = Boolean(response);
  if (response?.status !== 401) return response;
  refresh();
  return null;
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
