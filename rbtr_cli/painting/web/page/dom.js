// Small helpers for the page's elements. Text is only ever set as text.

export const $ = (id) => document.getElementById(id);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

export function setPressed(button, isPressed) {
  button.setAttribute("aria-pressed", isPressed);
}

/** A screen reader repeats a live region whenever it is written to, so write only what is new. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Show a share from 0 to 1. Until there is one, the bar only moves. */
export function setProgress(bar, share) {
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

export function notify(text, { warns = false } = {}) {
  if (all("#notices p").some((notice) => notice.textContent === text)) return;
  const notice = element("p", { textContent: text, className: warns ? "warning" : "" });
  $("notices").append(notice);
  setTimeout(() => notice.remove(), 3000 + 60 * text.length);
}
