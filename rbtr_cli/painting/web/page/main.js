// Puts the page together. `app` is what all its parts share.

import { bindComparison } from "./compare.js";
import { Cursor } from "./cursor.js";
import { $ } from "./dom.js";
import { bindFinding } from "./finding.js";
import { bindKeys } from "./keys.js";
import { ask, Link } from "./link.js";
import { bindMarks } from "./marks.js";
import { bindPanel } from "./panel.js";
import { bindPointers } from "./pointers.js";
import { bindSaving } from "./saving.js";
import { Settings } from "./settings.js";
import { Sketch } from "./sketch.js";
import { Stage } from "./stage.js";
import { bindStatus } from "./status.js";
import { bindTimeline } from "./timeline.js";
import { Viewport } from "./viewport.js";

const picture = await ask("picture");
document.title = `${picture.name} – rbtr paint`;
$("name").textContent = picture.name;
$("facts").textContent = picture.facts.join(" · ");

const app = { picture, link: new Link(), settings: new Settings(picture), viewport: new Viewport($("stage"), picture) };
const sketch = new Sketch(app);
const cursor = new Cursor(app);
new Stage(app, sketch);
for (const bind of [bindPanel, bindMarks, bindComparison, bindFinding, bindTimeline, bindStatus, bindSaving]) bind(app);
bindPointers(app, sketch, cursor);
bindKeys(app, sketch, cursor);
app.link.start();
