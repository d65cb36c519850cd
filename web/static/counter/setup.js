// The camera test of a new kiosk: keeps the picture and the advice current.
import { ask, repeat } from "./talk.js";

const FRAME_MS = 500; // the pace of a station that only previews
const advice = document.getElementById("advice");
const preview = document.getElementById("preview");

repeat(async () => {
  const { tone, text, detail, frame } = (await ask(advice.dataset.source)).content;
  advice.className = `notice ${tone}`;
  advice.querySelectorAll("p").forEach((line, index) => {
    const words = [text, detail][index];
    if (line.textContent !== words) line.textContent = words;
  });
  if (frame) preview.src = `${preview.dataset.source}?frame=${frame}`;
  preview.hidden = !frame || !(await preview.decode().then(() => true, () => false));
  return FRAME_MS;
});
