// Drawing in a chart's plot area.

import type { Range } from "./range";

/** After Okabe and Ito, which people with any colour blindness can tell apart. */
export const COLOURS = {
  main: "#0b5c97",
  faint: "#a3aeb8",
  other: "#d98a00",
  preview: "#d98a00",
  flag: "#d04a02",
  field: "#7cc7ab",
  tare: "#9b4a8c",
  third: "#00785a",
  guide: "#8795a1",
};

/** A canvas in CSS pixels from the area's top left, and the scales that lead there. */
export interface PlotArea {
  context: CanvasRenderingContext2D;
  width: number;
  height: number;
  x: (value: number) => number;
  y: (value: number) => number;
}

/** A line passes over missing values only where they take up less room than this. */
const BRIDGED_PX = 8;

interface Curve {
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  /** The first and last index to draw. */
  within: Range;
  /** Non-zero at each point that is not joined to the one before. */
  gaps?: Uint8Array;
}

/**
 * A line through any number of points. Those that share a pixel column become one stroke from
 * their least to their greatest value, so that no spike is lost. A lone point becomes a dash.
 */
export function drawLine(
  plot: PlotArea,
  { x, y, within: [first, last], gaps }: Curve,
  colour: string,
  width = 1,
): void {
  const { context } = plot;
  const xPerPx = 1 / (plot.x(1) - plot.x(0));
  let before = NaN;
  context.beginPath();
  for (let index = first; index <= last;) {
    const start = index++;
    if (gaps?.[start]) before = NaN;
    if (Number.isNaN(y[start])) continue;
    const column = Math.floor(plot.x(x[start])) + 0.5;
    const edge = x[start] + (column + 0.5 - plot.x(x[start])) * xPerPx;
    let low = y[start];
    let high = low;
    let latest = low;
    for (; index <= last && x[index] < edge && !gaps?.[index]; index++) {
      const value = y[index];
      if (value < low) low = value;
      if (value > high) high = value;
      if (!Number.isNaN(value)) latest = value;
    }
    const room = start > 0 && Number.isNaN(y[start - 1]) ? BRIDGED_PX : Infinity;
    if (!(column - before <= room)) context.moveTo(column - 2, plot.y(y[start]));
    for (const value of high > low ? [y[start], low, high, latest] : [low])
      context.lineTo(column, plot.y(value));
    before = column;
  }
  Object.assign(context, {
    strokeStyle: colour,
    lineWidth: width,
    lineJoin: "bevel",
    lineCap: "square",
  });
  context.stroke();
}

export type Mark = "dot" | "ring" | "cross";

/** A function that marks a point. It draws each pixel once, however many points fall on it. */
export function marker(plot: PlotArea, mark: Mark, colour: string, radius: number) {
  const { context } = plot;
  const drawn = new Set<number>();
  return (x: number, y: number) => {
    const [left, top] = [plot.x(x), plot.y(y)];
    const pixel = Math.round(left) * 2 ** 16 + Math.round(top);
    if (
      !(left >= -1 && left <= plot.width + 1 && top >= -1 && top <= plot.height + 1) ||
      drawn.has(pixel)
    )
      return;
    drawn.add(pixel);
    context.fillStyle = context.strokeStyle = colour;
    context.lineWidth = 1.2;
    context.beginPath();
    if (mark === "cross") {
      for (const slope of [radius, -radius]) {
        context.moveTo(left - radius, top - slope);
        context.lineTo(left + radius, top + slope);
      }
    } else context.arc(left, top, radius, 0, 2 * Math.PI);
    if (mark === "dot") context.fill();
    else context.stroke();
  };
}

/** A line across the whole area, at a value of x or of y. */
export function drawGuide(
  plot: PlotArea,
  at: { x: number } | { y: number },
  colour = COLOURS.guide,
  dash: number[] = [],
): void {
  const { context } = plot;
  const crisp = (pixels: number) => Math.floor(pixels) + 0.5;
  const [left, top] = "x" in at ? [crisp(plot.x(at.x)), 0] : [0, crisp(plot.y(at.y))];
  context.beginPath();
  context.moveTo(left, top);
  context.lineTo("x" in at ? left : plot.width, "x" in at ? plot.height : top);
  Object.assign(context, { strokeStyle: colour, lineWidth: 1, lineCap: "butt" });
  context.setLineDash(dash);
  context.stroke();
  context.setLineDash([]);
}
