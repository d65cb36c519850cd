// A hand scanner is a keyboard that types a barcode in one burst, into whatever has the focus, and then Enter or Tab.
import { ask, complain, formOf } from "./talk.js";

// Slower than any scanner's keys, and quicker than a person keeps up for nineteen digits.
const BURST_MS = 120;
const ICCID = /89\d{17}/;

/**
 * Sends each SIM pack that is scanned to the kiosk. A page with boxes gives `remember`, which is called before a
 * burst and returns what undoes its typing, and `take`, which gets the pack's values.
 */
export function onScan({ record = "", remember = () => null, take = () => null } = {}) {
  let text = "";
  let last = -Infinity;
  let undo = null;
  addEventListener("keydown", async (event) => {
    if (event.timeStamp - last > BURST_MS) [text, undo] = ["", remember()];
    last = event.timeStamp;
    if (event.key.length === 1) text += event.key;
    if (!["Enter", "Tab"].includes(event.key)) return;
    last = -Infinity;
    if (!ICCID.test(text)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    undo?.();
    const answer = await ask("/pack", formOf({ text, record }));
    complain(answer?.content.problem);
    if (answer?.ok) take(answer.content.pack);
  }, true);
}
