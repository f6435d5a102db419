// How a stroke, a box and the search area look until the server's tiles show them, and the chosen mark's outline.

const PAINT = "#ff2d7873";
const ERASE = "#ffffff80";

/** The context is in the picture's pixels, each of which is `scale` pixels of the page. */
export function drawShape(context, shape, scale) {
  context.fillStyle = shape.erase ? ERASE : PAINT;
  if (shape.points) context.fill(outline(shape));
  else if (shape.tool === "area") drawArea(context, shape.box, scale);
  else if (shape.box) context.fillRect(...shape.box);
}

/** Discs and the bands between them, all wound one way, so that they fill as one. It grows with the stroke. */
function outline(stroke) {
  const path = (stroke.path ??= new Path2D());
  for (let index = stroke.outlined ?? 0; index < stroke.points.length; index++) {
    const [x, y, size] = stroke.points[index];
    const [fromX, fromY] = stroke.points[Math.max(index - 1, 0)];
    const side = Math.atan2(y - fromY, x - fromX) + Math.PI / 2;
    path.moveTo(fromX + (size / 2) * Math.cos(side), fromY + (size / 2) * Math.sin(side));
    path.arc(fromX, fromY, size / 2, side, side + Math.PI);
    path.arc(x, y, size / 2, side + Math.PI, side + 2 * Math.PI);
    path.closePath();
  }
  stroke.outlined = stroke.points.length;
  return path;
}

function drawArea(context, box, scale) {
  context.lineWidth = 1.5 / scale;
  for (const [colour, dashes] of [["#000", []], ["#fff", [5 / scale, 5 / scale]]]) {
    context.strokeStyle = colour;
    context.setLineDash(dashes);
    context.strokeRect(...box);
  }
}

export function drawOutline(context, path, scale) {
  context.setLineDash([]);
  context.lineJoin = "round";
  for (const [colour, width] of [["#0008", 3], ["#ffe14d", 1.5]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width / scale }).stroke(path);
  }
}
