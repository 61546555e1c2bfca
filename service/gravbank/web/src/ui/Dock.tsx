// The charts under the map, with a handle that shares the height between the two.

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { clamp } from "../map/geometry";

const [LEAST_PERCENT, MOST_PERCENT] = [35, 85];
const KEY_STEPS: Record<string, number | undefined> = { ArrowUp: 5, ArrowDown: -5 };

export function Dock({
  percent: usual,
  children,
}: {
  percent: number;
  children: ComponentChildren;
}) {
  const [percent, setPercent] = useState(usual);
  const resize = (wanted: number) => setPercent(clamp(wanted, LEAST_PERCENT, MOST_PERCENT));
  function drag(event: PointerEvent) {
    const handle = event.currentTarget as HTMLElement;
    if (!handle.hasPointerCapture(event.pointerId)) return;
    const { bottom, height } = handle.parentElement!.getBoundingClientRect();
    resize((100 * (bottom - event.clientY)) / height);
  }
  return (
    <>
      <div
        class="handle"
        role="separator"
        tabIndex={0}
        aria-label="Height of the charts"
        aria-valuenow={Math.round(percent)}
        onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
        onPointerMove={drag}
        onKeyDown={(event) => resize(percent + (KEY_STEPS[event.key] ?? 0))}
      />
      <div class="dock" style={{ "--height": `${percent}%` }}>
        {children}
      </div>
    </>
  );
}
