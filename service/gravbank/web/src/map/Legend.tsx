// The key to a colour scale, with the controls that choose it.

import type { ComponentChildren } from "preact";
import { NO_VALUE, type Scale } from "./scales";

export function Legend({ scale, children }: { scale: Scale; children?: ComponentChildren }) {
  const { title, colours, labels, stepped, blank } = scale;
  const share = 100 / colours.length;
  const stops = colours.map((each, i) =>
    stepped ? `${each} ${i * share}% ${(i + 1) * share}%` : each,
  );
  return (
    <section class="legend" aria-label="Legend">
      {children && <div class="row">{children}</div>}
      <div class="row apart">
        <strong>{title}</strong>
        {blank && (
          <span>
            <i style={{ background: NO_VALUE }} /> {blank}
          </span>
        )}
      </div>
      <div class="ramp" style={{ background: `linear-gradient(90deg, ${stops})` }} />
      <div class={stepped ? "ticks stepped" : "ticks"}>
        {labels.map((label) => (
          <span>{label}</span>
        ))}
      </div>
    </section>
  );
}
