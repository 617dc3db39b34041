// The drawing of the network: channels, recent payments, one payment's message, and nodes.

import { find, label, line, svg } from "./dom.js";

const MARGIN = [44, 20];
/** Half the height of a node, and how far apart parallel channels are drawn. */
const [RADIUS, PARALLEL_GAP] = [9, 6];
/** The bar of a side that has all of its channel's funds. */
const BAR_LENGTH = 30;

const between = (from, to, share) => from.map((start, axis) => start + (to[axis] - start) * share);
const distance = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;

/** A channel's two balances. If one side has not answered, it has what the other leaves. */
export function sides({ balances, capacity }) {
  const [a, b] = balances;
  return a === null && b === null ? null : [Number(a ?? capacity - b), Number(b ?? capacity - a)];
}

export class Graph {
  constructor(onSelect) {
    this.canvas = find("#graph");
    this.places = [];
    this.onSelect = onSelect;
    this.canvas.addEventListener("click", (event) => {
      if (!event.target.closest(".node")) onSelect(null);
    });
  }

  /** Returns whether the nodes have moved. */
  draw({ nodes, channels }, selected, recent) {
    const { width, height } = this.canvas.getBoundingClientRect();
    const shape = `${width} ${height} ${nodes.length}`;
    const hasMoved = shape !== this.shape;
    if (hasMoved) {
      this.shape = shape;
      this.placeNodes(nodes, [width, height]);
    }
    nodes.forEach((node, index) => {
      this.shapes[index].classList.toggle("down", node.problem !== null);
      this.shapes[index].classList.toggle("chosen", index === selected);
    });
    this.canvas.classList.toggle("focused", selected !== null);
    const drawn = new Map();
    const links = channels.map((channel) => {
      const pair = String([...channel.ends].sort());
      drawn.set(pair, (drawn.get(pair) ?? -1) + 1);
      return this.link(channel, nodes, selected, drawn.get(pair));
    });
    find("#links").replaceChildren(...links);
    find("#recent").replaceChildren(...recent.map((path) => svg("path", { d: this.along(path) })));
    return hasMoved;
  }

  placeNodes(nodes, size) {
    this.places = nodes.map(({ place }) =>
      place.map((share, axis) => MARGIN[axis] + share * (size[axis] - 2 * MARGIN[axis])),
    );
    this.shapes = nodes.map((node, index) => {
      const name = label(node, nodes.length > 60 ? 7 : 12);
      const half = Math.max(RADIUS, 3.4 * [...name].length + 4);
      const shape = svg(
        "g",
        { class: "node", role: "button", tabindex: 0, transform: `translate(${this.places[index]})` },
        svg("title", {}, node.alias ? `${node.alias} (${node.name})` : node.name),
        svg("rect", { x: -half, y: -RADIUS, width: 2 * half, height: 2 * RADIUS, rx: RADIUS }),
        svg("text", {}, name),
      );
      shape.addEventListener("click", () => this.onSelect(index));
      shape.addEventListener("keydown", ({ key }) => key === "Enter" && this.onSelect(index));
      return shape;
    });
    find("#nodes").replaceChildren(...this.shapes);
  }

  link(channel, nodes, selected, parallel) {
    const [from, to] = channel.ends.map((end) => this.places[end]);
    const length = distance(from, to);
    const shift = (PARALLEL_GAP * Math.ceil(parallel / 2) * (-1) ** parallel) / length;
    const inset = Math.min(0.4, RADIUS / length);
    const ends = [inset, 1 - inset]
      .map((share) => between(from, to, share))
      .map(([x, y]) => [x + (to[1] - from[1]) * shift, y - (to[0] - from[0]) * shift]);
    const link = svg("g", { class: "link" }, svg("path", { d: line(ends) }));
    const isUp = channel.online && channel.ends.every((end) => nodes[end].problem === null);
    link.classList.toggle("offline", !isUp);
    link.classList.toggle("chosen", channel.ends.includes(selected));
    const [a, b] = sides(channel) ?? [0, 0];
    if (a + b > 0) {
      const full = Math.min(0.45, BAR_LENGTH / distance(...ends));
      const bar = (end, far, balance) => line([end, between(end, far, (full * balance) / (a + b))]);
      const titles = channel.ends.map((end, side) => `${label(nodes[end])} has ${[a, b][side]}`);
      link.append(
        svg("path", { class: "balance", d: bar(ends[0], ends[1], a) + bar(ends[1], ends[0], b) }),
        svg("title", {}, titles.join(", ")),
      );
    }
    return link;
  }

  along(path) {
    return line(path.map((node) => this.places[node]));
  }

  /** Shows one message, or none. It `reached` that many hops of its path. */
  showMessage(message) {
    this.canvas.classList.toggle("stepping", message !== null);
    this.shapes.forEach((shape, node) => shape.classList.toggle("end", !!message?.ends.includes(node)));
    find("#message").replaceChildren(...(message ? this.message(message) : []));
  }

  message({ kind, path, reached, held }) {
    const points = path.map((node) => this.places[node]);
    const travelled = this.along(path.slice(0, reached + 1));
    const group = svg(
      "g",
      { class: kind },
      svg("path", { class: "unreached", d: line(points.slice(reached)) }),
      svg("path", { d: travelled }),
    );
    const onHop = (hop) => {
      const [from, to] = points.slice(hop, hop + 2);
      const degrees = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
      return `translate(${between(from, to, 0.5)}) rotate(${degrees})`;
    };
    for (let hop = 0; hop < reached; hop++) {
      group.append(svg("polygon", { points: "8,0 -6,7 -6,-7", transform: onHop(hop) }));
    }
    if (reached < path.length - 1) {
      group.append(svg("path", { class: "refusal", d: "M-7,-7L7,7M-7,7L7,-7", transform: onHop(reached) }));
    }
    return [...held.map((part) => svg("path", { class: "held", d: this.along(part) })), group];
  }
}
