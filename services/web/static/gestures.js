// One gesture does one thing. A held key acts once, and so does a double click, whatever has come under the pointer since.
// This holds for every control, except those marked `data-repeats`, which only change the view.

const CONTROLS = "button, input, select, [role=button]";
const ACTING_KEYS = ["Enter", " "];
/** Slower than the double click of any desktop, and too quick for reading a control that has just appeared. */
const SECOND_PRESS_MS = 1000;
/** How far a hand strays between the two presses. */
const SAME_SPOT_PX = { mouse: 8, touch: 24, pen: 24 };

let lastPress;
/** The latest press hit a control that took the place of what was pressed just before. */
let isStray = false;

const isGuarded = (target) => target.closest?.(`${CONTROLS}, dialog`) && !target.closest("[data-repeats]");
const intercept = (type, listener) => addEventListener(type, listener, { capture: true });

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

intercept("keydown", (event) => {
  lastPress = undefined;
  isStray = false;
  if (event.repeat && ACTING_KEYS.includes(event.key) && isGuarded(event.target)) swallow(event);
});

intercept("pointerdown", ({ target, clientX: x, clientY: y, timeStamp, pointerType }) => {
  const control = target.closest(CONTROLS) ?? target;
  const isSecond = lastPress !== undefined && timeStamp - lastPress.timeStamp < SECOND_PRESS_MS
    && Math.hypot(x - lastPress.x, y - lastPress.y) <= SAME_SPOT_PX[pointerType];
  isStray = isSecond && (isStray || control !== lastPress.control);
  // A stray press does not prolong the wait, so that someone who keeps pressing gets through.
  if (!isStray) lastPress = { control, x, y, timeStamp };
});

// `detail` counts the clicks of a double click. It is 0 for a click that was made with a key.
intercept("click", (event) => {
  const isRepeated = event.detail > 1 || (event.detail === 1 && isStray);
  if (isRepeated && isGuarded(event.target)) swallow(event);
});

for (const type of ["input", "change"]) {
  intercept(type, (event) => {
    if (isStray && event.target.type === "range") swallow(event);
  });
}

/** An asynchronous listener that does nothing while its last call is still under way. */
export function oneAtATime(listener) {
  let isBusy = false;
  return async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await listener(event);
    } finally {
      isBusy = false;
    }
  };
}
