// The buttons and sliders for tools, the fill, history, zoom and theme.

import { $, all, clamp, setPressed } from "./dom.js";

const SIZES = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200, 256, 320, 400, 500];
const ZOOM_STEP = Math.SQRT2;

const stepOf = (size) => SIZES.findLastIndex((step) => step <= size);

export function resizeBrush(settings, steps) {
  settings.set({ size: SIZES[clamp(stepOf(settings.size) + steps, 0, SIZES.length - 1)] });
}

export function bindPanel(app) {
  bindTools(app);
  bindFill(app);
  bindHistory(app);
  bindZoom(app);
  bindTheme(app);
  $("help").onclick = () => $("keys").showModal();
  for (const button of all("[data-closes]")) button.onclick = () => button.closest("dialog").close();
}

function bindTools({ settings }) {
  const buttons = all("[data-tool]");
  for (const button of buttons) button.onclick = () => settings.set({ tool: button.dataset.tool });
  Object.assign($("size"), { min: 0, max: SIZES.length - 1 });
  $("size").oninput = () => settings.set({ size: SIZES[$("size").value] });
  $("show-mask").onclick = () => settings.toggle("showsMask");
  resizeBrush(settings, 0);
  settings.watch(() => {
    for (const button of buttons) setPressed(button, button.dataset.tool === settings.tool);
    $("size").value = stepOf(settings.size);
    $("size").ariaValueText = $("size-shown").value = `${settings.size} px`;
    setPressed($("show-mask"), settings.showsMask);
  });
}

function bindFill({ link }) {
  for (const name of ["tune", "preset"]) {
    $(name).onchange = () => link.send("options", { [name]: $(name).value });
    link.addEventListener("change", () => {
      if (link.isCurrent && $(name).value !== link.state[name]) $(name).value = link.state[name];
    });
  }
}

function bindHistory({ link, picture }) {
  for (const name of ["undo", "redo", "clear"]) $(name).onclick = () => link.send(name);
  link.addEventListener("change", () => {
    if (!link.state) return;
    const { can_undo, can_redo, masked, marks } = link.state;
    // An order on its way may bring something to undo, and quick fingers should not have to wait for it.
    $("undo").disabled = !can_undo && link.isCurrent;
    $("redo").disabled = !can_redo && link.isCurrent;
    $("clear").disabled = !marks.length;
    const percent = (100 * masked) / (picture.width * picture.height);
    const share = percent < 0.01 ? `${masked.toLocaleString("en")} px` : `${Number(percent.toPrecision(2))}%`;
    $("masked").textContent = masked ? `${share} masked` : "Nothing masked";
  });
}

function bindZoom({ viewport }) {
  $("zoom-in").onclick = () => viewport.zoom(ZOOM_STEP);
  $("zoom-out").onclick = () => viewport.zoom(1 / ZOOM_STEP);
  $("zoom").onclick = () => viewport.showActualPixels();
  $("fit").onclick = () => viewport.fit();
  const show = () => ($("zoom").textContent = `${Math.round(100 * viewport.scale * devicePixelRatio)}%`);
  viewport.addEventListener("change", show);
  show();
}

function bindTheme({ settings }) {
  $("theme").onclick = () => {
    const isDark = settings.theme ? settings.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    settings.set({ theme: isDark ? "light" : "dark" });
  };
  settings.watch(() => (document.documentElement.dataset.theme = settings.theme ?? "system"));
}
