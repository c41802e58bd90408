// The collector's objects as routers, ASes and what joins them. Only what the map draws is kept in
// memory; details are fetched on a click.

import { ensure, printable } from "./dom.js";

/** One router, whatever the IS-IS level or the OSPF area: the rule of the collector's own graph. */
function endOf(data, end) {
  const igpId = end.igp_router_id ?? end.bgp_router_id;
  const family = data.protocol.replace(/^isis.*/, "isis");
  const key = [end.as, data.route_distinguisher, data.instance_id, family, igpId].join(" ");
  return { key, as: end.as, igpId, isLan: end.pseudonode };
}

function edgeEnd(side) {
  return { as: side.as, node: side.node, routerId: side.router_ids[0] };
}

export function condense({ kind, id, data }) {
  if (kind === "edge") return { kind, id, ends: [edgeEnd(data.a), edgeEnd(data.b)] };
  const local = endOf(data, data.local);
  if (kind === "node") {
    const { name, router_ids: routerIds, flags } = data.attrs;
    const isBgp = data.protocol === "bgp";
    return { kind, id, local, name, routerIds, isBgp, isOverloaded: flags?.includes("overload") };
  }
  if (kind === "link" && data.remote.as === local.as && data.protocol !== "bgp") {
    return { kind, id, local, remote: endOf(data, data.remote), metric: data.attrs.igp_metric };
  }
  const routerId = data.local.router_ids?.[0] ?? data.local.bgp_router_id;
  return { kind: "half", id, local: { ...local, routerId }, remoteAs: data.remote.as };
}

export class Network {
  /** By number: { as, routers }. */
  ases = new Map();
  /** By key: { key, as, label, nodes, routerIds, links, edges, halves, ... }. */
  routers = new Map();
  byNode = new Map();
  /** Each { id, ends: [router, router] }. */
  edges = [];
  /** The entries of /v1/unpaired, with `router` and `remoteAs` where the half is known. */
  unpaired = [];

  #byRouterId = new Map();

  /** Both maps hold what condense() made. */
  constructor(objects, links, unpaired) {
    for (const each of objects.values())
      if (each.kind === "node" && !each.isBgp) this.#addNode(each);
    for (const each of objects.values()) if (each.isBgp) this.#addNode(each);
    for (const each of objects.values()) if (each.kind === "edge") this.#addEdge(each);
    for (const each of links.values()) if (each.kind === "link") this.#addLink(each);
    for (const entry of unpaired)
      this.#addHalf(entry, objects.get(entry.id) ?? links.get(entry.id));
  }

  #routerAt(end) {
    return ensure(this.routers, end.key, () => {
      const { key, as, igpId, isLan } = end;
      const label = igpId ?? "unknown";
      const router = {
        key,
        as,
        igpId,
        isLan,
        label,
        nodes: [],
        routerIds: [],
        links: [],
        edges: [],
        halves: [],
      };
      ensure(this.ases, as, () => ({ as, routers: [] })).routers.push(router);
      return router;
    });
  }

  /** Egress peering knows a router only by its BGP id, which is one of its ids in the IGP. */
  #known(as, routerId) {
    return this.#byRouterId.get(`${as} ${routerId}`);
  }

  #addNode(node) {
    const { as, igpId } = node.local;
    const router = (node.isBgp && this.#known(as, igpId)) || this.#routerAt(node.local);
    router.nodes.push(node.id);
    router.isOverloaded ||= node.isOverloaded;
    router.name ||= node.name;
    for (const id of node.routerIds ?? (node.isBgp ? [igpId] : [])) {
      if (!router.routerIds.includes(id)) router.routerIds.push(id);
      this.#byRouterId.set(`${as} ${id}`, router);
    }
    router.label = printable(router.name || router.routerIds[0] || router.label);
    this.byNode.set(node.id, router);
  }

  /** The router at one end of an edge. One that has no node is made up from its id. */
  #borderRouter({ as, node, routerId, igpId = routerId }) {
    const known = this.byNode.get(node) ?? this.#known(as, routerId);
    return known ?? this.#routerAt({ key: `${as} ${routerId ?? igpId}`, as, igpId });
  }

  #addEdge({ id, ends }) {
    const edge = { id, ends: ends.map((end) => this.#borderRouter(end)) };
    this.edges.push(edge);
    for (const router of edge.ends) router.edges.push(edge);
  }

  #addLink({ id, local, remote, metric }) {
    this.#routerAt(local).links.push({ id, to: this.#routerAt(remote), metric });
  }

  #addHalf(entry, half) {
    const local = half?.local;
    const router = local && (this.routers.get(local.key) ?? this.#borderRouter(local));
    const placed = { ...entry, router, remoteAs: half?.remoteAs };
    this.unpaired.push(placed);
    router?.halves.push(placed);
  }

  /** The router at the end of an edge, as far as it is known. */
  labelOf({ as, node, routerId }) {
    return (this.byNode.get(node) ?? this.#known(as, routerId))?.label ?? routerId ?? `AS ${as}`;
  }

  /** The same for the `local` or `remote` in an object's data. */
  labelOfEnd(data, end) {
    const routerId = end.router_ids?.[0] ?? end.bgp_router_id ?? end.igp_router_id;
    return this.routers.get(endOf(data, end).key)?.label ?? this.labelOf({ ...end, routerId });
  }

  /** Routers with that text in a name or an id. An exact match comes first. */
  find(text, most) {
    const wanted = text.trim().toLowerCase();
    const exact = [];
    const partial = [];
    for (const router of this.routers.values()) {
      const words = [router.label.toLowerCase(), router.igpId ?? "", ...router.routerIds];
      if (words.includes(wanted) || router.nodes.includes(wanted)) exact.push(router);
      else if (partial.length < most && words.some((w) => w.includes(wanted))) partial.push(router);
    }
    return [...exact, ...partial].slice(0, most);
  }
}
