// The blocks that pages are made of.

import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { BLANK } from "./text";

interface Titled {
  title: string;
  /** Set beside the title. */
  aside?: ComponentChildren;
  children?: ComponentChildren;
}

/** The head of a view. It names the browser's tab too. */
export function Heading({ title, aside, children }: Titled) {
  useEffect(() => void (document.title = `${title} · gravbank`), [title]);
  return (
    <header class="heading">
      <div class="row">
        <h1>{title}</h1>
        {aside}
      </div>
      {children && <p>{children}</p>}
    </header>
  );
}

export function Section({ title, aside, children }: Titled) {
  return (
    <section class="section" aria-label={title}>
      <div class="row apart">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

/** A view with no map. */
export function Sheet({ children }: { children: ComponentChildren }) {
  return (
    <main class="sheet" tabIndex={-1}>
      <div>{children}</div>
    </main>
  );
}

/** Names and values. One with no value is left out. */
export function Facts({ facts }: { facts: [string, ComponentChildren][] }) {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value && value !== BLANK)
        .map(([name, value]) => (
          <div>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

/** Headline numbers: a name, a value and its unit. */
export function Figures({ figures }: { figures: [string, string, string?][] }) {
  return (
    <dl class="figures">
      {figures.map(([name, value, unit]) => (
        <div>
          <dt>{name}</dt>
          <dd>
            {value} {value !== BLANK && <small>{unit}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

export function Bullets({ items }: { items: string[] }) {
  return items.length ? (
    <ul class="bullets">
      {items.map((item) => (
        <li>{item}</li>
      ))}
    </ul>
  ) : null;
}

/** A modal dialog, open for as long as it is rendered. */
export function Dialog({ title, onClose, children }: Titled & { onClose: () => void }) {
  const element = useRef<HTMLDialogElement>(null);
  useEffect(() => element.current?.showModal(), []);
  return (
    <dialog ref={element} aria-label={title} onClose={onClose}>
      <div class="row apart">
        <h2>{title}</h2>
        <button type="button" class="link" onClick={() => element.current?.close()}>
          Close
        </button>
      </div>
      {children}
    </dialog>
  );
}
