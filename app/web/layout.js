// Places a scene in two steps: ASes as discs that do not overlap, then routers inside their discs.
// It is worked out at once and then left alone, so that a failing link moves nothing.

import { ensure } from "./dom.js";

const LINK_LENGTH = 95; // at least
const CHARACTER_WIDTH = 7.5;
const GAP = 26; // around each disc
const TRIES_UP_TO = 40; // vertices, for which the least tangled of several layouts is chosen
const TRIED_ROUTERS = 360; // over all those layouts
const NEW_SHARE_MAX = 0.25; // a greater share of new routers or links calls for a fresh layout

/** A fixed sequence, so that a network looks the same each time. */
function seededRandom(seed) {
  return () => (seed = (seed * 16807 + 12345) % 2147483647) / 2147483647;
}

function settle(simulation, ticks, afterTick = () => {}) {
  simulation.stop().alphaDecay(1 - 0.01 ** (1 / ticks));
  for (let tick = 0; tick < ticks; tick++) {
    simulation.tick();
    afterTick();
  }
}

/** Long names need long links. */
function spacingOf({ members }) {
  const characters = d3.median(members, (vertex) => Math.min(vertex.label.length, 30));
  return Math.max(LINK_LENGTH, 30 + CHARACTER_WIDTH * characters);
}

function discOf(group) {
  const { isOpen, members } = group;
  const spacing = spacingOf(group);
  const radius = isOpen ? 0.72 * spacing * Math.sqrt(members.length) : members[0].radius;
  return { isOpen, spacing, radius };
}

/** Where a disc starts: on a ring, the lowest AS at the left, or on a grid if there are many. */
function startOf(index, count) {
  const columns = Math.ceil(Math.sqrt(1.6 * count));
  if (count > TRIES_UP_TO)
    return { x: 150 * (index % columns), y: 150 * Math.floor(index / columns) };
  const angle = Math.PI * (1 + (2 * index) / count);
  return { x: 34 * count * Math.cos(angle), y: 18 * count * Math.sin(angle) };
}

function placeDiscs(scene, before) {
  const discs = new Map();
  scene.groups.forEach((group, index) => {
    const { x, y } = before.get(group.as) ?? startOf(index, scene.groups.length);
    discs.set(group.as, { x, y, ...discOf(group) });
  });
  const ties = new Map();
  for (const { source, target } of scene.lines.filter((line) => line.kind === "edge")) {
    const tie = () => ({ source: discs.get(source.as), target: discs.get(target.as) });
    ensure(ties, `${source.as} ${target.as}`, tie);
  }

  const all = [...discs.values()];
  const apart = (tie) => tie.source.radius + tie.target.radius + 2 * GAP;
  const simulation = d3
    .forceSimulation(all)
    .force("ties", d3.forceLink([...ties.values()]).distance(apart))
    .force("x", d3.forceX(d3.mean(all, (disc) => disc.x)).strength(0.002))
    .force("y", d3.forceY(d3.mean(all, (disc) => disc.y)).strength(0.006))
    .force("collide", d3.forceCollide((disc) => disc.radius + GAP).iterations(2));
  settle(simulation, all.length > 500 ? 40 : 150);
  return discs;
}

function confine(vertex, disc) {
  const scale = disc.radius / Math.hypot(vertex.x - disc.x, vertex.y - disc.y);
  if (scale >= 1) return;
  vertex.x = disc.x + (vertex.x - disc.x) * scale;
  vertex.y = disc.y + (vertex.y - disc.y) * scale;
}

/** Returns a position for each router. Those in `fixed` keep theirs. */
function placeRouters(scene, discs, fixed, seed) {
  const random = seededRandom(seed);
  const points = new Map();
  const pointOf = ({ key, as, isInner, radius }) =>
    ensure(points, key, () => {
      const disc = discs.get(as);
      const { x: fx, y: fy } = (isInner ? fixed.get(key) : disc) ?? {};
      const near = (centre) => centre + disc.radius * (random() - 0.5);
      return { disc, radius, fx, fy, x: fx ?? near(disc.x), y: fy ?? near(disc.y) };
    });
  scene.vertices.filter((vertex) => vertex.isInner).forEach(pointOf);
  const ties = scene.lines
    .filter(({ source, target }) => source.isInner || target.isInner)
    .map(({ kind, source, target }) => ({
      kind,
      source: pointOf(source),
      target: pointOf(target),
    }));

  const free = [...points.values()].filter((point) => point.fx === undefined);
  const repulsion = ({ disc }) => (disc.isOpen ? -0.058 * disc.spacing ** 2 : 0);
  const isLink = (tie) => tie.kind === "link";
  const simulation = d3
    .forceSimulation([...points.values()])
    .force(
      "ties",
      d3
        .forceLink(ties)
        .distance((tie) => (isLink(tie) ? 1 : 1.8) * tie.source.disc.spacing)
        .strength((tie) => (isLink(tie) ? 0.6 : 0.12)),
    )
    .force(
      "charge",
      d3
        .forceManyBody()
        .strength(repulsion)
        .distanceMax(5 * LINK_LENGTH),
    )
    .force("x", d3.forceX((point) => point.disc.x).strength(0.04))
    .force("y", d3.forceY((point) => point.disc.y).strength(0.04))
    .force(
      "collide",
      d3.forceCollide((point) => point.radius + 0.25 * point.disc.spacing),
    );
  settle(simulation, 200, () => free.forEach((point) => confine(point, point.disc)));
  return { points, tangle: points.size <= TRIES_UP_TO ? tangle([...points.values()], ties) : 0 };
}

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) / LINK_LENGTH;

/** Crossings count most, and then long lines and crowded routers. */
function tangle(points, ties) {
  const side = ({ source: a, target: b }, p) =>
    (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
  const straddles = (line, other) => side(line, other.source) * side(line, other.target) < 0;
  const crossings = d3.sum(ties, (a) => d3.sum(ties, (b) => straddles(a, b) && straddles(b, a)));
  const stretch = d3.sum(ties, (tie) => distance(tie.source, tie.target));
  const crowding = d3.sum(points, (a) => d3.sum(points, (b) => (a === b ? 0 : 1 / distance(a, b))));
  return 10 * crossings + stretch + crowding;
}

export class Layout {
  #discs = new Map();
  #points = new Map();
  #links = new Set(); // the keys of those that shaped the layout

  forget() {
    this.#discs = new Map();
  }

  /** After a vertex was dragged. */
  remember({ key, as, isInner, x, y }) {
    Object.assign(isInner ? this.#points.get(key) : this.#discs.get(as), { x, y });
  }

  /** Gives each vertex its `x` and `y`. Returns whether everything has moved. */
  place(scene) {
    const routers = scene.vertices.filter((vertex) => vertex.isInner);
    const newcomers = routers.filter(({ key }) => !this.#points.has(key)).length;
    const links = scene.lines.filter((line) => line.kind === "link").map((line) => line.key);
    const newLinks = links.filter((key) => !this.#links.has(key)).length;
    const isAfresh =
      newcomers > NEW_SHARE_MAX * routers.length ||
      newLinks > NEW_SHARE_MAX * links.length ||
      scene.groups.some(({ as, isOpen }) => this.#discs.get(as)?.isOpen !== isOpen);

    if (isAfresh) {
      const isSameAses = scene.groups.every(({ as }) => this.#discs.has(as));
      this.#discs = placeDiscs(scene, isSameAses ? this.#discs : new Map());
      this.#points = new Map();
      this.#links = new Set(links);
    }
    if (isAfresh || newcomers) {
      const isSmall = routers.length > 0 && routers.length <= TRIES_UP_TO;
      const tries = d3
        .range(isAfresh && isSmall ? TRIED_ROUTERS / routers.length : 1)
        .map((seed) => placeRouters(scene, this.#discs, this.#points, 7919 * (seed + 1)));
      const best = tries.reduce((a, b) => (b.tangle < a.tangle ? b : a));
      for (const [key, { x, y }] of best.points) this.#points.set(key, { x, y });
    }
    for (const vertex of scene.vertices) {
      const { x, y } = vertex.isInner ? this.#points.get(vertex.key) : this.#discs.get(vertex.as);
      Object.assign(vertex, { x, y });
    }
    return isAfresh;
  }
}
