// The line that says what the server is doing, and its notices.

import { $, notify, setProgress, setText } from "./dom.js";
import { LOST } from "./link.js";
import { recall, remember } from "./memory.js";

const ACTIVITIES = {
  preparing: "Getting ready. You can paint already",
  restoring: "Restoring…",
  refining: "Refining the preview…",
  finding: "Searching…",
  following: "Following…",
  selecting: "Selecting…",
  saving: "Saving…",
};
const STOPPABLE = ["finding", "following", "selecting"];
export const COMPILING = "Compiling the kernels, only this once.";

export function bindStatus({ link }) {
  $("stop").onclick = () => link.send("cancel");
  link.addEventListener("change", () => {
    const { activity, progress } = (!link.isLost && link.state) || {};
    if (link.state) setText($("status"), link.isLost ? LOST : describe(link.state));
    $("lamp").dataset.state = link.isLost ? "lost" : activity ? "busy" : "ready";
    $("progress").hidden = !activity || !(progress || STOPPABLE.includes(activity));
    setProgress($("progress"), progress);
    $("stop").hidden = !STOPPABLE.includes(activity);
  });
  link.addEventListener("state", () => {
    const seen = recall("notice", 0);
    for (const { number, text, warns } of link.state.notices.filter((notice) => notice.number > seen)) {
      notify(text, { warns });
      remember("notice", number);
    }
  });
}

function describe({ activity, cancelling, compiling, save, spans, unsaved }) {
  if (cancelling) return "Stopping…";
  if (compiling) return `${COMPILING} Paint on: fills are rough until then`;
  if (activity) return ACTIVITIES[activity];
  if (!spans.length) return "Brush over what should go";
  if (unsaved) return "Not saved yet";
  return save?.step === "saved" ? "All is saved" : "Paint on, or save the result";
}
