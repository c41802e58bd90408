// The parts of the page around the map: header, search results, path, unpaired halves and changes.

import { asColour, button, byId, element, fill, plural, printable } from "./dom.js";

const RESULTS_MAX = 10;
const UNPAIRED_LISTED = 30;
const CHANGES_LISTED = 20;
const STATES = { idle: "Connecting", loading: "Loading", learning: "Learning", live: "Live" };

/** Leaves the section alone if it would read the same, which keeps focus and selected text. */
export function update(section, ...children) {
  const fresh = element("div", ...children);
  if (fresh.textContent === section.textContent) return;
  const wasOpen = section.querySelector("details")?.open;
  section.replaceChildren(...fresh.childNodes);
  if (wasOpen) section.querySelector("details")?.toggleAttribute("open");
}

export function showState(subscription) {
  const { state, problem } = subscription;
  const explanation = { lost: problem, learning: "Not every neighbor has sent its table yet." };
  Object.assign(byId("state"), {
    className: state === "loading" ? "learning" : state,
    textContent: STATES[state] ?? "Disconnected: this map may be out of date",
    title: explanation[state] ?? "",
  });
}

export function showCounts(network, hasMoreUnpaired) {
  const count = (number, one, many, mark = "") => {
    const [figure, word] = plural(number, one, many).split(" ");
    return element("span", element("b", figure + mark), ` ${word}`);
  };
  update(
    byId("counts"),
    count(network.ases.size, "AS", "ASes"),
    count(network.routers.size, "router"),
    count(network.edges.length, "edge"),
    count(network.unpaired.length, "unpaired", "unpaired", hasMoreUnpaired ? "+" : ""),
  );
}

export function showResults(network, text, actions) {
  const list = byId("results");
  list.hidden = !text.trim();
  if (list.hidden) return;
  const row = (selection, label, note) =>
    element(
      "li",
      button(
        "button.plain",
        () => {
          list.hidden = true;
          actions.reveal(selection);
        },
        label,
        element("span.muted", ` ${note}`),
      ),
    );

  const as = network.ases.get(Number(text.trim().replace(/^as\s*/i, "")));
  const routers = network.find(text, RESULTS_MAX);
  fill(
    list,
    as && row({ as: as.as }, `AS ${as.as}`, plural(as.routers.length, "router")),
    routers.map((router) =>
      row(
        { router: router.key },
        router.label,
        `AS ${router.as} · ${router.routerIds[0] ?? router.igpId}`,
      ),
    ),
    !as && !routers.length && element("li", element("span.muted", "Nothing matches.")),
  );
}

export function suggestRouters(network, text) {
  const named = network.find(text, RESULTS_MAX).filter((router) => !router.isLan);
  fill(
    byId("routers"),
    named.map((router) => new Option(`AS ${router.as}`, router.label)),
  );
}

/** `path` is null, { error } or the reply of /v1/path. */
export function showPath(network, path, actions) {
  if (!path?.hops) {
    update(byId("path"), path && element("p.bad", printable(path.error)));
    return;
  }
  const hops = path.hops.map((hop) => {
    const reveal = () => actions.reveal({ router: network.byNode.get(hop.node)?.key, as: hop.as });
    const item = element(
      "li",
      button("button.plain", reveal, printable(hop.name ?? hop.router_id ?? "unknown")),
    );
    item.style.setProperty("--as", asColour(hop.as));
    item.title = `AS ${hop.as}`;
    return item;
  });
  const ases = new Set(path.hops.map((hop) => hop.as)).size;
  const cost = path.cost.toLocaleString("en") + (path.metric === "delay" ? " µs" : "");
  update(
    byId("path"),
    element("ol", hops),
    element(
      "p.muted",
      `Cost ${cost} · ${plural(hops.length - 1, "hop")} · ${plural(ases, "AS", "ASes")}`,
    ),
  );
}

export function showUnpaired(network, actions) {
  const row = ({ id, router, remoteAs, reason, detail }) =>
    element(
      "li",
      button(
        "button.plain",
        () => actions.reveal({ ids: [id] }, router),
        element("b", router && `${router.label} → ${remoteAs ? `AS ${remoteAs}` : "?"} `),
        element("b.bad", reason),
      ),
      element("p.muted", printable(detail)),
    );
  const { unpaired } = network;
  update(
    byId("unpaired"),
    unpaired.length && [
      element("h2", "Unpaired halves"),
      element("ul.rows", unpaired.slice(0, UNPAIRED_LISTED).map(row)),
      unpaired.length > UNPAIRED_LISTED && element("p.muted", "seamctl unpaired lists the rest."),
    ],
  );
}

const changes = [];

/** `edge` is as condense() made it. Its routers are named later, since they may come after it. */
export function noteChange(edge, isUp) {
  changes.unshift({ edge, isUp, time: new Date() });
  changes.length = Math.min(changes.length, CHANGES_LISTED);
}

export function showChanges(network, networkBefore) {
  const row = (change) => {
    const { edge, isUp, time } = change;
    change.label ??= edge.ends
      .map((end) => (isUp ? network : networkBefore).labelOf(end))
      .join(" – ");
    return element(
      "li",
      element("time", time.toLocaleTimeString("en-GB")),
      ` ${change.label} `,
      isUp ? element("b.good", "up") : element("b.bad", "down"),
    );
  };
  update(byId("changes"), changes.map(row));
}
