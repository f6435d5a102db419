// Comparing with the original: by a divider, or while a button is held.

import { $, clamp, setPressed } from "./dom.js";

const STEPS = { ArrowLeft: -0.02, ArrowRight: 0.02, Home: -1, End: 1 };

export function bindComparison({ settings }) {
  const [divider, original] = [$("divider"), $("show-original")];
  const moveTo = (share) => settings.set({ divider: clamp(share, 0.01, 0.99) });

  $("show-divider").onclick = () => settings.toggle("showsDivider");
  divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
  divider.onpointermove = (event) => {
    const { left, width } = $("stage").getBoundingClientRect();
    if (divider.hasPointerCapture(event.pointerId)) moveTo((event.clientX - left) / width);
  };
  divider.onkeydown = (event) => {
    if (event.key in STEPS) moveTo(settings.divider + STEPS[event.key]);
  };

  original.onpointerdown = (event) => {
    original.setPointerCapture(event.pointerId);
    settings.set({ showsOriginal: true });
  };
  original.onlostpointercapture = () => settings.set({ showsOriginal: false });
  original.oncontextmenu = (event) => event.preventDefault(); // A long touch would open the menu.
  original.onclick = (event) => {
    if (!event.detail) settings.toggle("showsOriginal"); // Pressed by a key, which cannot hold a button.
  };

  settings.watch(() => {
    setPressed($("show-divider"), settings.showsDivider);
    setPressed(original, settings.showsOriginal);
    $("original-tag").hidden = !settings.showsOriginal;
    divider.hidden = !settings.showsDivider || settings.showsOriginal;
    divider.style.left = `${100 * settings.divider}%`;
    divider.ariaValueNow = Math.round(100 * settings.divider);
  });
}
