// The list of marks, and the buttons that act on the chosen one. All that they show is the server's.

import { $, element, setPressed, setText } from "./dom.js";
import { ask } from "./link.js";

const chosenMark = ({ marks, chosen }) => marks.find(({ number }) => number === chosen);

export function bindMarks({ link, picture, settings }) {
  const list = $("marks");

  function follow(order) {
    link.send("follow", order);
    settings.set({ showsMask: true });
  }

  function show() {
    if (!link.isCurrent) return;
    const { marks, chosen } = link.state;
    const mark = chosenMark(link.state);
    list.length = Math.min(list.length, marks.length);
    marks.forEach((one, index) => {
      const option = list.options[index] ?? list.appendChild(element("option"));
      const text = describe(one, picture.frames);
      if (option.text !== text) Object.assign(option, { text, title: text, value: one.number });
    });
    if (list.value !== String(chosen ?? "")) list.value = chosen ?? "";
    for (const name of ["follow", "shadow", "translucent", "remove", "new-mark"]) $(name).disabled = !mark;
    setText($("follow"), mark ? `Follow ${mark.number}` : "Follow");
    setPressed($("follow"), Boolean(mark?.followed && !mark.behind));
    for (const name of ["shadow", "translucent"]) setPressed($(name), Boolean(mark?.[name]));
    setPressed($("new-mark"), !mark && marks.length > 0);
  }

  list.onchange = () => link.send("choose", { mark: Number(list.value) });
  $("new-mark").onclick = () => link.send("choose", { mark: null });
  $("remove").onclick = () => link.send("remove");
  $("translucent").onclick = () => link.send("translucent", { on: $("translucent").ariaPressed !== "true" });
  $("follow").onclick = () => follow({});
  $("shadow").onclick = () => follow({ shadow: $("shadow").ariaPressed !== "true" });
  $("follow").hidden = $("shadow").hidden = picture.frames === 1;
  for (const [event, pointsAtMarks] of [["pointerenter", true], ["pointerleave", false]]) {
    list.parentNode.addEventListener(event, () => settings.set({ pointsAtMarks }));
  }
  link.addEventListener("change", () => {
    // A stroke on its way brings a mark, and quick fingers should not have to wait for it.
    if (link.state && !link.isCurrent) for (const name of ["follow", "shadow", "translucent"]) $(name).disabled = false;
    show();
  });
}

function describe({ number, name, frames, followed, behind, shadow, translucent }, count) {
  const words = [`${number} ${name}`];
  if (followed) words.push(behind ? "partly followed" : "followed");
  if (!frames) words.push("nothing found");
  else if (frames[1] - frames[0] + 1 < count) words.push([...new Set(frames)].join("–"));
  else if (count > 1 && !followed) words.push("all frames");
  if (shadow) words.push("shadow");
  if (translucent) words.push("translucent");
  return words.join(" · ");
}

/** The line around the chosen mark. It is left out where it would only hide the seam of a fill. */
export class Outline extends EventTarget {
  #app;
  #path = null;
  #askedFor = null;
  isComing = false;

  constructor(app) {
    super();
    this.#app = app;
  }

  /** Null while it is not to be shown. A new one is fetched if the marks or the frame have changed. */
  get path() {
    const { link, picture, settings } = this.#app;
    const mark = chosenMark(link.state);
    const awaitsFollow = picture.frames > 1 && !mark?.followed;
    if (!mark || settings.showsOriginal || !(settings.showsMask || settings.pointsAtMarks || awaitsFollow)) return null;
    if (this.#askedFor !== link.state.edition && !this.isComing) this.#fetch(link.state.edition);
    return this.isComing ? null : this.#path;
  }

  async #fetch(edition) {
    this.#askedFor = edition;
    this.isComing = true;
    const { lines } = await ask("outline").catch(() => ({ lines: [] }));
    this.#path = new Path2D(lines.map((line) => `M${line.join(" ")}Z`).join(""));
    this.isComing = false;
    this.dispatchEvent(new Event("change"));
  }
}
