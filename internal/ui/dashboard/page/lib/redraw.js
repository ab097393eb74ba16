// State changes call redraw; a burst of them costs one draw.

let paint = () => {};
let pending = false;

/** @param {() => void} painter */
export function onRedraw(painter) {
  paint = painter;
}

export function redraw() {
  if (pending) return;
  pending = true;
  setTimeout(() => {
    pending = false;
    paint();
  }, 25);
}
