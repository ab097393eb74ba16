// Paints a frame and its skeletons on a canvas.

/** @import { Pose } from "../types.js" */
/**
 * A frame of a video, whose own size is `width` by `height`. Without an image, only its skeletons are painted.
 * @typedef {{frame: number, image: CanvasImageSource | null, width: number, height: number}} Picture
 */
/** The magnification, and the place that stays where it is, from 0 to 1. @typedef {{factor: number, x: number, y: number}} Zoom */

/** Bright enough for a dark arena and for a light one. Neighbours differ most. */
const TRACK_COLOURS = ["#ff8a00", "#00b7ff", "#ff3dc8", "#3ddc2f", "#ffe600", "#9d5cff", "#ff3b3b", "#00e5c0"];
const NO_TRACK = "#ffe600";
const NODE_RADIUS = 4;
const EDGE_WIDTH = 2;

/** @param {Pose} pose */
export function colourOf({ track }) {
  return track === undefined ? NO_TRACK : (TRACK_COLOURS[track % TRACK_COLOURS.length] ?? NO_TRACK);
}

/**
 * The canvas must have the picture's shape.
 * @param {HTMLCanvasElement} canvas
 * @param {Picture} picture
 * @param {Pose[]} poses
 * @param {[number, number][]} edges
 * @param {Zoom} zoom
 */
export function paint(canvas, { image, width, height }, poses, edges, zoom) {
  const dots = devicePixelRatio;
  const across = Math.round(canvas.clientWidth * dots);
  const down = Math.round(canvas.clientHeight * dots);
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const left = -zoom.x * across * (zoom.factor - 1);
  const top = -zoom.y * down * (zoom.factor - 1);
  pen.clearRect(0, 0, across, down);
  if (image) pen.drawImage(image, left, top, across * zoom.factor, down * zoom.factor);
  // SLEAP counts from the centre of the first pixel, and a canvas from its corner.
  const place = (/** @type {[number, number]} */ [x, y]) => ({
    x: left + ((x + 0.5) / width) * across * zoom.factor,
    y: top + ((y + 0.5) / height) * down * zoom.factor,
  });
  for (const pose of poses) {
    const points = pose.points.map((point) => point && place(point));
    paintSkeleton(pen, points, edges, colourOf(pose), dots);
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {({x: number, y: number} | null)[]} points
 * @param {[number, number][]} edges
 * @param {string} colour
 * @param {number} dots In one pixel of the page.
 */
function paintSkeleton(pen, points, edges, colour, dots) {
  const bones = new Path2D();
  for (const [from, to] of edges.map((edge) => edge.map((node) => points[node]))) {
    if (!from || !to) continue;
    bones.moveTo(from.x, from.y);
    bones.lineTo(to.x, to.y);
  }
  const nodes = new Path2D();
  for (const point of points) {
    if (!point) continue;
    nodes.moveTo(point.x + NODE_RADIUS * dots, point.y);
    nodes.arc(point.x, point.y, NODE_RADIUS * dots, 0, 2 * Math.PI);
  }
  // A dark rim keeps a skeleton visible on a bright animal.
  pen.strokeStyle = "#0009";
  pen.lineWidth = (EDGE_WIDTH + 2) * dots;
  pen.stroke(bones);
  pen.lineWidth = 2 * dots;
  pen.stroke(nodes);
  pen.strokeStyle = colour;
  pen.fillStyle = colour;
  pen.lineWidth = EDGE_WIDTH * dots;
  pen.stroke(bones);
  pen.fill(nodes);
}
