// A value that changes too often to redraw a whole view for: only its readers are redrawn.

import { useLayoutEffect, useState } from "preact/hooks";

export class Cell<T> {
  readonly readers = new Set<(value: T) => void>();

  constructor(public value: T) {}

  set(value: T): void {
    this.value = value;
    for (const reader of this.readers) reader(value);
  }
}

export function useCell<T>(cell: Cell<T>): T {
  const [, setValue] = useState(cell.value);
  useLayoutEffect(() => {
    cell.readers.add(setValue);
    return () => void cell.readers.delete(setValue);
  }, [cell]);
  return cell.value;
}
