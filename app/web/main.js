// The live map. Two streams feed it: one of routers, halves and edges, and one of the links in the
// ASes that are open, since links are most of a large network.
//
//   api.js -> network.js -> scene.js -> layout.js -> map.js, with panel.js and details.js beside it

import { Subscription, get, getUnpaired } from "./api.js";
import { describeSelection } from "./details.js";
import { byId, paced } from "./dom.js";
import { Layout } from "./layout.js";
import { NetworkMap } from "./map.js";
import { Network, condense } from "./network.js";
import * as panel from "./panel.js";
import { Folding, isSmall, makeScene } from "./scene.js";

const UNPAIRED_MAX = 2000;
const AS_FILTER_MAX = 256; // the API's limit
const PATH_POLLED_EVERY = 5000; // milliseconds
const PATH_FIELDS = ["from", "to", "metric"];

const folding = new Folding();
const layout = new Layout();
let network = new Network(new Map(), new Map(), []);
let scene = makeScene(network, folding, []);
let unpaired = [];
let path = null;
let selection = null;
let focus = null; // the router or AS that the user last asked to see

// Drawing

function pathRouters() {
  return (path?.hops ?? []).map((hop) => network.byNode.get(hop.node)).filter(Boolean);
}

function drawMap() {
  const pathIds = new Set(path?.hops?.flatMap((hop) => hop.via));
  const pathKeys = new Set(pathRouters().flatMap((router) => [router.key, `${router.as}`]));
  const selectedKey = selection?.router ?? `${selection?.as}`;
  const selectedIds = new Set(selection?.ids);
  map.draw(scene, ({ key, ids, source, target }) => ({
    near: [source?.key, target?.key].includes(selectedKey),
    selected: ids ? ids.some((id) => selectedIds.has(id)) : key === selectedKey,
    "on-path": ids ? ids.some((id) => pathIds.has(id)) : pathKeys.has(key),
  }));
}

const neighborsOf = (router) => (router?.links ?? []).map((link) => link.to);

function showFocus() {
  const router = network.routers.get(focus?.router);
  const near = new Set([
    router,
    ...neighborsOf(router).flatMap((each) => [each, ...neighborsOf(each)]),
  ]);
  if (isSmall(network)) map.fit();
  else if (router) map.fit((vertex) => vertex.router && near.has(vertex.router));
  else map.fit((vertex) => !network.ases.has(focus?.as) || vertex.as === focus.as);
}

function followLinks() {
  const open = scene.groups.filter((group) => group.isOpen).map((group) => group.as);
  if (isSmall(network) || open.length > AS_FILTER_MAX) links.follow({ kind: "link" });
  else links.follow(open.length ? { kind: "link", as: open.join(",") } : null);
}

function arrange() {
  const pinned = [network.routers.get(focus?.router), ...pathRouters()].filter(Boolean);
  scene = makeScene(network, folding, pinned);
  if (objects.state !== "loading") followLinks(); // Until then, the network only seems small.
  const hasMoved = layout.place(scene);
  drawMap();
  if (hasMoved) showFocus();
  byId("collapse").textContent = isAnyOpen() ? "Collapse all" : "Expand all";
  byId("collapse").hidden = !isAnyOpen() && !isSmall(network);
}

const redraw = paced(() => {
  const before = network;
  network = new Network(objects.objects, links.objects, unpaired);
  arrange();
  panel.showCounts(network, unpaired.length === UNPAIRED_MAX);
  panel.showUnpaired(network, actions);
  panel.showPath(network, path, actions);
  panel.showChanges(network, before);
  byId("empty").hidden = network.routers.size > 0 || !["live", "learning"].includes(objects.state);
  refreshDetails();
}, 100);

// What the streams do not carry is asked for again after each change.

const refreshDetails = paced(async () => {
  const described = selection;
  const parts = await describeSelection(network, described, actions);
  if (described === selection) panel.update(byId("details"), parts);
}, 200);

const refreshUnpaired = paced(async () => {
  const latest = await getUnpaired(UNPAIRED_MAX).catch(() => unpaired);
  if (JSON.stringify(latest) === JSON.stringify(unpaired)) return;
  unpaired = latest;
  redraw();
}, 500);

const refreshPath = paced(async () => {
  const query = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const latest =
    query.from && query.to
      ? await get("path", query).catch((error) => ({ error: error.message }))
      : null;
  if (JSON.stringify(latest) === JSON.stringify(path)) return;
  path = latest;
  redraw();
}, 200);

const listener = {
  changed() {
    panel.showState(objects);
    redraw();
    if (objects.state === "lost") return;
    refreshUnpaired();
    refreshPath();
  },
  delta(before, after) {
    if ((before ?? after)?.kind !== "edge" || (before && after)) return;
    panel.noteChange(before ?? after, !before);
    if (before) map.markGone(before.id);
  },
};
const objects = new Subscription(condense, listener);
const links = new Subscription(condense, listener);

// What the user does

const isAnyOpen = () => scene.groups.some((group) => group.isOpen);

/** The path is kept in the address, so that it can be passed on. */
function submitPath() {
  const query = PATH_FIELDS.map((field) => [field, byId(field).value.trim()]);
  const isEmpty = !byId("from").value && !byId("to").value;
  history.replaceState(null, "", `#${isEmpty ? "" : new URLSearchParams(query)}`);
  refreshPath();
}

function readPath() {
  const query = new URLSearchParams(location.hash.slice(1));
  for (const field of PATH_FIELDS) byId(field).value = query.get(field) ?? "";
  byId("metric").value ||= "igp";
  refreshPath();
}

const actions = {
  isOpen: (as) => folding.isOpen(network, as),
  select(chosen) {
    selection = chosen;
    drawMap();
    refreshDetails();
  },
  toggle(as) {
    folding.set(as, !actions.isOpen(as));
    focus = actions.isOpen(as) ? { as } : null;
    redraw();
  },
  reveal(chosen, router = network.routers.get(chosen.router)) {
    focus = router ? { router: router.key } : chosen;
    if (router) folding.set(router.as, true);
    arrange();
    showFocus();
    actions.select(chosen);
  },
  setPathEnd(field, router) {
    const isUnique = network.find(router.label, 2)[1]?.label !== router.label;
    const canName = isUnique && router.name === router.label;
    byId(field).value = canName ? router.name : (router.nodes[0] ?? router.igpId);
    submitPath();
  },
};

const map = new NetworkMap(byId("map"), {
  clicked(item) {
    byId("results").hidden = true;
    actions.select(item && { ids: item.ids, router: item.router?.key, as: item.as });
  },
  doubleClicked(item) {
    if (item.router) actions.reveal({ router: item.router.key });
    else if (!item.ids) actions.toggle(item.as);
  },
  dragged: (vertex) => layout.remember(vertex),
});

byId("search").oninput = () => panel.showResults(network, byId("search").value, actions);
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("results").querySelector("button")?.click();
};
for (const field of ["from", "to"]) {
  byId(field).oninput = () => panel.suggestRouters(network, byId(field).value);
}
byId("metric").onchange = submitPath;
byId("path-form").onsubmit = (event) => {
  event.preventDefault();
  submitPath();
};
byId("fit").onclick = () => map.fit();
byId("arrange").onclick = () => {
  layout.forget();
  arrange();
};
byId("collapse").onclick = () => {
  folding.setAll(!isAnyOpen());
  focus = null;
  redraw();
};
window.onhashchange = readPath;
window.onresize = showFocus;

readPath();
objects.follow({ kind: "node,half_link,edge" });
// A link that changes in a closed AS is in neither stream, but may move the path.
setInterval(() => isSmall(network) || document.hidden || refreshPath(), PATH_POLLED_EVERY);
