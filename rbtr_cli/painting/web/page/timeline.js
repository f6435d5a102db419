// A clip's frame slider, and the frames for which a new stroke holds.

import { $, all, clamp, element, setPressed } from "./dom.js";

/** [start, stop], without the stop itself; null for all frames. */
export function chosenFrames({ link, settings }) {
  if (settings.scope === "one") return [link.state.frame, link.state.frame + 1];
  return settings.scope === "range" ? [settings.first, settings.last + 1] : null;
}

/** `end` is "first" or "last". The other end gives way. */
export function moveRangeEnd({ picture, settings }, end, frame = Number($("frame").value)) {
  if (picture.frames === 1) return;
  const at = clamp(Math.round(frame), 0, picture.frames - 1);
  const [first, last] = [Math.min(settings.first, at), Math.max(settings.last, at)];
  settings.set({ scope: "range", first, last, [end]: at });
}

export function bindTimeline(app) {
  if (app.picture.frames === 1) return;
  $("timeline").hidden = $("scope").hidden = false;
  bindSlider(app);
  bindScope(app);
}

function bindSlider({ link, picture }) {
  const slider = $("frame");
  const last = (slider.max = picture.frames - 1);
  let isAsking = false;

  function label() {
    const time = picture.times[slider.value] ?? slider.value / picture.fps;
    const seconds = Number.isFinite(time) ? ` · ${time.toFixed(2)} s` : "";
    $("frame-shown").value = `${slider.value} / ${last}${seconds}`;
  }

  /** While the slider is dragged, frames that it has already left are not asked for. */
  async function goTo(frame) {
    slider.value = frame;
    label();
    if (isAsking) return;
    isAsking = true;
    for (let asked = null; asked !== slider.value; ) {
      asked = slider.value;
      await link.send("frame", { frame: Number(asked) });
    }
    isAsking = false;
  }

  slider.oninput = () => goTo(slider.value);
  $("previous").onclick = () => goTo(Number(slider.value) - 1);
  $("next").onclick = () => goTo(Number(slider.value) + 1);
  // Not "state": that may come before the answer to the order which caused it.
  link.addEventListener("change", () => {
    if (!isAsking && link.isCurrent) slider.value = link.state.frame;
    label();
  });
}

function bindScope(app) {
  const { link, picture, settings } = app;
  const buttons = all("[data-scope]");

  function bar([start, stop], className) {
    const share = (frame) => (100 * clamp(frame - 0.5, 0, picture.frames - 1)) / (picture.frames - 1);
    const mark = element("i", { className });
    Object.assign(mark.style, { left: `${share(start)}%`, width: `${share(stop) - share(start)}%` });
    return mark;
  }

  function showSpans() {
    const chosen = settings.scope === "range" ? [bar(chosenFrames(app), "chosen")] : [];
    const bars = ["spans", "doubtful"].flatMap((name) => (link.state?.[name] ?? []).map((span) => bar(span, name)));
    $("spans").replaceChildren(...bars, ...chosen);
  }

  for (const button of buttons) button.onclick = () => settings.set({ scope: button.dataset.scope });
  for (const end of ["first", "last"]) {
    $(end).max = picture.frames - 1;
    $(end).onblur = () => ($(end).value = settings[end]);
    $(end).onchange = () => moveRangeEnd(app, end, Number($(end).value || settings[end]));
  }
  link.addEventListener("state", showSpans);
  settings.watch(() => {
    for (const button of buttons) setPressed(button, button.dataset.scope === settings.scope);
    $("range").hidden = settings.scope !== "range";
    for (const end of ["first", "last"]) if ($(end) !== document.activeElement) $(end).value = settings[end];
    showSpans();
  });
}
