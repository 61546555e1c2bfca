// The map as a component. Its children are layers and overlays, which reach it with `useMap`.

import type { MapLibreMap, MapMouseEvent } from "maplibre-gl";
import { type ComponentChildren, createContext } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Box } from "../api/types";
import { useLoad } from "../state/loading";
import { Dock } from "../ui/Dock";
import { Notice } from "../ui/states";
import { QUIET, useCamera } from "./camera";
import { openMap } from "./engine";
import { Graticule } from "./Graticule";

const MapContext = createContext<MapLibreMap>(null!);
export const useMap = () => useContext(MapContext);

interface Props {
  /** What to show if the address names no place. */
  home?: Box;
  /** It lies in a page that scrolls, so the wheel zooms it only with Ctrl. */
  embedded?: boolean;
  children?: ComponentChildren;
}

export function MapView({ home, embedded, children }: Props) {
  const holder = useRef<HTMLDivElement>(null);
  const { value: map, error } = useLoad(openMap, []);
  useEffect(() => {
    if (!map) return;
    map.stop();
    holder.current!.append(map.getContainer());
    map.resize(QUIET);
    map.cooperativeGestures[embedded ? "enable" : "disable"]();
    const sizes = new ResizeObserver(([{ contentRect }]) => contentRect.width && map.resize(QUIET));
    sizes.observe(holder.current!);
    return () => sizes.disconnect();
  }, [map]);
  useCamera(map, home);
  const { busy, fault } = useHealth(map);
  return (
    <div class="map" aria-busy={busy && !error}>
      <div class="canvas" ref={holder} />
      {map && (
        <MapContext.Provider value={map}>
          <Graticule map={map} />
          {children}
        </MapContext.Provider>
      )}
      <div class="map-notice">
        <Notice tone="warning">
          {error && "The map needs WebGL 2. The rest of the page works without it."}
        </Notice>
        <Notice tone="error">{fault && `Part of the map did not load: ${fault}`}</Notice>
      </div>
      <small class="credit">Coasts: Natural Earth</small>
    </div>
  );
}

interface LayoutProps extends Props {
  panel: ComponentChildren;
  dock?: ComponentChildren;
  dockPercent?: number;
}

/** A view with a panel beside the map, and perhaps a dock of charts under it. */
export function MapLayout({ panel, dock, dockPercent = 60, ...map }: LayoutProps) {
  return (
    <main class="split" tabIndex={-1}>
      <div class="panel">{panel}</div>
      <div class="stage">
        <MapView {...map} />
        {dock && <Dock percent={dockPercent}>{dock}</Dock>}
      </div>
    </main>
  );
}

type MouseEventName = "click" | "dblclick" | "mousedown" | "mousemove" | "mouseup" | "mouseout";

/** Listen to the map for as long as the component is shown. */
export function useMapEvent(name: MouseEventName, listener: (event: MapMouseEvent) => void): void {
  const map = useMap();
  const latest = useRef(listener);
  latest.current = listener;
  // At once, so that no click is lost between the first paint and a deferred effect.
  useLayoutEffect(() => {
    const listening = map.on(name, (event) => latest.current(event));
    return () => listening.unsubscribe();
  }, [name]);
}

function useHealth(map: MapLibreMap | undefined) {
  const [busy, setBusy] = useState(true);
  const [fault, setFault] = useState<string>();
  useEffect(() => {
    const listening = map && [
      map.on("dataloading", () => setBusy(true)),
      map.on("idle", () => setBusy(false)),
      map.on("movestart", () => setFault(undefined)),
      map.on("error", ({ error }) => setFault(error.message)),
    ];
    map?.triggerRepaint();
    return () => listening?.forEach((each) => each.unsubscribe());
  }, [map]);
  return { busy, fault };
}
