// The panel's account of whatever is selected: an AS, a router, or the objects of one line.

import { get } from "./api.js";
import { button, element, plural, printable } from "./dom.js";

const LISTED_MAX = 12;

function facts(rows) {
  const given = Object.entries(rows).filter(([, value]) => value !== undefined && `${value}`);
  const text = (value) => printable([value].flat().join(", "));
  return element(
    "dl",
    given.flatMap(([key, value]) => [element("dt", key), element("dd", text(value))]),
  );
}

function bandwidth(bitsPerSecond) {
  return bitsPerSecond && d3.format("~s")(bitsPerSecond).replace(/\D?$/, " $&bit/s");
}

/** What one end says of a link. */
function linkFacts({ link = {}, attrs }) {
  const { ipv4_interface: ipv4, ipv6_interface: ipv6, local_id: id } = /** @type {any} */ (link);
  return {
    Name: attrs.name,
    Interface: [ipv4, ipv6].filter(Boolean).join(", ") || (id && `#${id}`),
    "IGP metric": attrs.igp_metric,
    "TE metric": attrs.te_metric,
    Bandwidth: bandwidth(attrs.max_bandwidth_bps),
    Delay: attrs.delay_us && `${attrs.delay_us.toLocaleString("en")} µs`,
  };
}

function sideBySide(headings, sides) {
  const cells = (tag, values) => values.map((value) => element(tag, printable(`${value ?? "–"}`)));
  const rows = Object.keys(sides[0])
    .filter((key) => sides.some((side) => side[key] !== undefined))
    .map((key) =>
      element(
        "tr",
        element("th", key),
        cells(
          "td",
          sides.map((side) => side[key]),
        ),
      ),
    );
  return element(
    "table",
    element("thead", element("tr", cells("th", ["", ...headings]))),
    element("tbody", rows),
  );
}

function provenance({ data, feeds }) {
  return {
    Tags: data.tags,
    Feeds: feeds.map((feed) => feed.address + (feed.stale ? " (stale)" : "")),
  };
}

function wholeObjects(objects) {
  if (!objects.length) return null;
  const lines = JSON.stringify(objects.length > 1 ? objects : objects[0], null, 2).split("\n");
  return element(
    "details",
    element("summary", "JSON"),
    element("pre", lines.map(printable).join("\n")),
  );
}

/** Leaves out those that have gone meanwhile. */
async function fetchObjects(ids) {
  const fetched = ids.slice(0, LISTED_MAX).map((id) => get(`objects/${id}`).catch(() => null));
  return (await Promise.all(fetched)).filter(Boolean);
}

function edgeList(edges, actions) {
  const row = ({ id, ends: [a, b] }) =>
    element(
      "li",
      button(
        "button.plain",
        () => actions.select({ ids: [id] }),
        `${a.label} – ${b.label} `,
        element("span.muted", `AS ${a.as} – AS ${b.as}`),
      ),
    );
  const more = edges.length - LISTED_MAX;
  return (
    edges.length &&
    element(
      "ul.rows",
      edges.slice(0, LISTED_MAX).map(row),
      more > 0 && element("li.muted", `and ${plural(more, "more edge")}`),
    )
  );
}

function describeAs(network, as, actions) {
  const routers = network.ases.get(as)?.routers;
  if (!routers) return null;
  const edges = routers.flatMap((router) => router.edges);
  const neighbors = new Set(edges.flatMap(({ ends }) => ends.map((end) => end.as)));
  neighbors.delete(as);
  return [
    element("h2", "Autonomous system"),
    element("h3", `AS ${as}`),
    facts({ Routers: routers.length, Edges: edges.length, "Neighbor ASes": neighbors.size }),
    element(
      "p.actions",
      button("button", () => actions.toggle(as), actions.isOpen(as) ? "Collapse" : "Expand"),
    ),
    edgeList(edges, actions),
  ];
}

async function describeRouter(router, actions) {
  if (!router) return null;
  const nodes = await fetchObjects(router.nodes);
  return [
    element("h2", router.isLan ? "LAN" : "Router"),
    element("h3", router.label),
    facts({
      AS: router.as,
      "Router ids": router.routerIds,
      "IGP id": router.igpId,
      Protocol: nodes.map((node) => node.data.protocol),
      State: router.isOverloaded ? "Overloaded: carries no transit" : "",
      ...(nodes.length ? provenance(nodes[0]) : { Node: "No feed describes this router" }),
    }),
    element(
      "p.actions",
      button("button", () => actions.setPathEnd("from", router), "Path from here"),
      button("button", () => actions.setPathEnd("to", router), "Path to here"),
    ),
    edgeList(router.edges, actions),
    wholeObjects(nodes),
  ];
}

function describeEdge(network, edge) {
  const { a, b, matched_by: matchedBy, sources, prefix } = edge.data;
  const names = [a, b].map((end) => network.labelOf({ ...end, routerId: end.router_ids[0] }));
  return [
    sideBySide(
      names,
      [a, b].map((end) => ({ AS: end.as, ...linkFacts(end) })),
    ),
    facts({
      "Matched by": `${matchedBy} (${sources.join(", ")})`,
      Prefix: prefix,
      ...provenance(edge),
    }),
  ];
}

function describeHalf(network, half) {
  const { local, remote } = half.data;
  const verdict = network.unpaired.find(({ id }) => id === half.id);
  return [
    element(
      "h3",
      `${network.labelOfEnd(half.data, local)} → ${network.labelOfEnd(half.data, remote)}`,
    ),
    verdict && element("p", element("b.bad", verdict.reason), ` ${printable(verdict.detail)}`),
    facts({
      AS: [...new Set([local.as, remote.as])].join(" → "),
      ...linkFacts(half.data),
      ...provenance(half),
    }),
  ];
}

async function describeObjects(network, ids) {
  const objects = await fetchObjects(ids);
  if (!objects.length) return null;
  const describe = objects[0].kind === "edge" ? describeEdge : describeHalf;
  const what = { edge: "stitched edge", link: "link", half_link: "half-link" }[objects[0].kind];
  return [
    element("h2", ids.length > 1 ? plural(ids.length, what) : what),
    ...objects.flatMap((object) => describe(network, object)),
    ids.length > LISTED_MAX && element("p.muted", `These are the first ${LISTED_MAX}.`),
    wholeObjects(objects),
  ];
}

/** `selection` is { as }, { router: key } or { ids }. Returns the panel's elements. */
export async function describeSelection(network, selection, actions) {
  if (!selection) return [];
  const parts = await (selection.ids
    ? describeObjects(network, selection.ids)
    : selection.router
      ? describeRouter(network.routers.get(selection.router), actions)
      : describeAs(network, selection.as, actions));
  return (
    parts ?? [element("h2", "Selection"), element("p.muted", "It is not in the topology now.")]
  );
}
