// Four handles on the picture, moved by finger, mouse or arrow keys. A loupe shows what the finger hides.

const HANDLE_PIXELS = 22;
const LOUPE_SHARE = 0.07;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const picture = document.getElementById("picture");
const loupe = document.getElementById("loupe");
const handles = [...picture.querySelectorAll("circle")];
const [xs, ys] = ["x", "y"].map((name) => document.getElementsByName(name));
const [width, height] = [Number(picture.dataset.width), Number(picture.dataset.height)];
const size = Math.max(width, height);
const at = (corner) => [xs[corner].value * width, ys[corner].value * height];
const share = (part, whole) => Math.min(Math.max(part / whole, 0), 1);

function move(corner, x, y) {
  [xs[corner].value, ys[corner].value] = [share(x, width), share(y, height)];
  draw(corner);
}

function draw(corner = 0) {
  handles.forEach((handle, each) => {
    [handle.cx.baseVal.value, handle.cy.baseVal.value] = at(each);
    handle.r.baseVal.value = HANDLE_PIXELS / picture.getScreenCTM().a;
  });
  picture.querySelector("polygon").setAttribute("points", handles.map((_, each) => at(each)).join(" "));
  const [x, y] = at(corner);
  const reach = size * LOUPE_SHARE;
  loupe.setAttribute("viewBox", [x - reach, y - reach, 2 * reach, 2 * reach].join(" "));
  loupe.querySelector("path").setAttribute("d", `M${x - reach} ${y}h${2 * reach}M${x} ${y - reach}v${2 * reach}`);
}

const pointed = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());

handles.forEach((handle, corner) => {
  let grip = [0, 0];
  handle.addEventListener("focus", () => draw(corner));
  handle.addEventListener("pointerdown", (event) => {
    const { x, y } = pointed(event);
    grip = [at(corner)[0] - x, at(corner)[1] - y];
    handle.setPointerCapture(event.pointerId);
    handle.focus();
  });
  handle.addEventListener("pointermove", (event) => {
    const { x, y } = pointed(event);
    if (handle.hasPointerCapture(event.pointerId)) move(corner, x + grip[0], y + grip[1]);
  });
  handle.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const step = size * (event.shiftKey ? 0.02 : 0.002);
    move(corner, ...at(corner).map((part, axis) => part + ARROWS[event.key][axis] * step));
  });
});

// A margin keeps a handle on the picture's own corner within reach.
const margin = size * 0.04;
picture.setAttribute("viewBox", [-margin, -margin, width + 2 * margin, height + 2 * margin].join(" "));
new ResizeObserver(() => draw()).observe(picture.parentElement);
draw();
