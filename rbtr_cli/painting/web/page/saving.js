// The dialog that asks before saving, shows the progress, and ends with the command.

import { $, all, element, notify, setProgress, setText } from "./dom.js";
import { ask } from "./link.js";
import { COMPILING } from "./status.js";

const HEADINGS = { ask: "Save", running: "Saving…", saved: "Saved", failed: "Not saved" };
const ROUGHER = "The preview is rougher: Save fills anew, from all of the input, so details may differ.";

export function bindSaving({ link }) {
  const dialog = $("saving");
  let step = null;

  function show(next, { output, mask }) {
    $("output-name").textContent = output;
    $("mask-name").textContent = mask;
    if (step === next && dialog.open) return;
    step = next;
    $("saving-heading").textContent = HEADINGS[step];
    for (const part of all("[data-step]", dialog)) part.hidden = part.dataset.step !== step;
    if (!dialog.open) dialog.showModal();
    all(`[data-step=${step}] .buttons button`, dialog).at(-1).focus();
  }

  async function offer() {
    const { existing, spare, changed, ...names } = await ask("destination");
    $("changed").hidden = !changed;
    const verb = existing.length > 1 ? "exist" : "exists";
    $("existing").textContent = existing.length ? `${existing.join(" and ")} ${verb} already.` : "";
    const chosen = ["tune", "preset"].map((name) => $(name).selectedOptions[0].text.toLowerCase());
    const clear = link.state.marks.filter((mark) => mark.translucent).map((mark) => mark.number);
    const kinds = clear.length ? ` Translucent marks: ${clear.join(", ")}.` : "";
    $("save-options").textContent = `Fill: ${chosen.join(", ")}.${kinds} ${ROUGHER}`;
    $("replace").hidden = !existing.length;
    $("write").textContent = existing.length ? `Save as ${spare}` : "Save";
    $("write").onclick = () => start({ existing: existing.length ? "keep" : "refuse", changed }, names);
    $("replace").onclick = () => start({ existing: "replace", changed }, names);
    show("ask", names);
  }

  async function start(order, names) {
    const answer = link.send("save", order);
    show("running", names);
    if ((await answer) === null) dismiss();
  }

  function dismiss() {
    step = null;
    dialog.close();
  }

  function follow() {
    if (link.isLost && step === "running") dismiss();
    if (link.isLost || !link.isCurrent) return;
    const { save, activity, progress, spans } = link.state;
    $("save").disabled = !spans.length;
    // A save that is running is shown even after a reload. One that has ended is not shown twice.
    if (!save || (save.step !== "running" && step !== "running")) return;
    if (save.step === "cancelled") {
      dismiss();
      return notify("Cancelled. Nothing was written.");
    }
    setProgress($("save-progress"), activity === "saving" ? progress : 0);
    setText($("save-status"), describe(link.state));
    $("command").textContent = save.command;
    $("folder-command").textContent = save.folder_command;
    $("search-command").textContent = save.search_command;
    $("search-offer").hidden = !save.search_command;
    $("save-error").textContent = save.error;
    $("save-warnings").replaceChildren(
      ...save.warnings.map((textContent) => element("p", { textContent, className: "warning" })),
    );
    show(save.step, save);
  }

  $("save").onclick = () => offer().catch((error) => notify(error.message, { warns: true }));
  $("cancel-save").onclick = () => link.send("cancel");
  dialog.oncancel = (event) => {
    if (step !== "running") return;
    event.preventDefault();
    link.send("cancel");
  };
  for (const button of all("[data-copies]")) button.onclick = () => copy(button);
  link.addEventListener("change", follow);
}

function describe({ cancelling, compiling, progress }) {
  if (cancelling) return "Stopping…";
  if (compiling) return COMPILING;
  return progress < 1 ? "Restoring at full size" : "Writing the file";
}

async function copy(button) {
  const code = $(button.dataset.copies);
  getSelection().selectAllChildren(code); // If the browser refuses, Ctrl+C is all that is left to do.
  await navigator.clipboard.writeText(code.textContent);
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 1500);
}
