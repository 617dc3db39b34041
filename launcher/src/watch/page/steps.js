// Steps through the messages of one payment.

import { duration, find, html, label } from "./dom.js";

const PURPOSES = {
  PROBE: () => "A probe reads the balance of each channel on its path. It moves no money.",
  COMMIT: (amount) => `A commit asks each hop to hold what a part of ${amount} needs. Nothing is paid yet.`,
  CONFIRM: (amount) => `The held parts add up, so the sender confirms this part of ${amount}. Each hop pays its hold to the next.`,
  REVERSE: (amount) => `The sender gives up this part of ${amount}. Each hop takes its hold back.`,
};

export class Stepper {
  constructor(graph) {
    this.graph = graph;
    this.steps = [];
    find("#previous").addEventListener("click", () => this.show(this.current - 1));
    find("#next").addEventListener("click", () => this.show(this.current + 1));
    find("#dismiss").addEventListener("click", () => this.open([], [], []));
  }

  /** Starts at the first of these steps of a payment between `ends`. */
  open(steps, nodes, ends) {
    const positions = new Map(nodes.map((node, position) => [node.name, position]));
    this.ends = ends;
    this.steps = steps
      .map((step) => ({ ...step, nodes: step.path.map((name) => positions.get(name)) }))
      .filter((step) => !step.nodes.includes(undefined));
    const item = (step, index) => {
      const path = step.nodes.map((node) => label(nodes[node], 12)).join(" → ");
      const kind = html("b", { class: step.message }, step.message);
      const button = html("button", { type: "button" }, kind, path, step.refused_at ? " ✕" : "");
      button.addEventListener("click", () => this.show(index));
      return html("li", {}, button);
    };
    find("#steps").replaceChildren(...this.steps.map(item));
    this.show(0);
  }

  /** The paths of the parts that are held once the step at `index` is answered. */
  heldAfter(index) {
    const held = [];
    for (const step of this.steps.slice(0, index + 1)) {
      const at = held.findIndex((path) => String(path) === String(step.nodes));
      if (step.result === "held") held.push(step.nodes);
      else if (["settled", "released"].includes(step.result) && at >= 0) held.splice(at, 1);
    }
    return held;
  }

  show(index = this.current) {
    const step = this.steps[index];
    this.current = index;
    find("#stepper").hidden = !step;
    if (!step) return this.graph.showMessage(null);

    const refusedAt = step.path.indexOf(step.refused_at);
    const reached = refusedAt >= 0 ? refusedAt : step.path.length - 1;
    const [kind, path, held] = [step.message, step.nodes, this.heldAfter(index)];
    this.graph.showMessage({ kind, path, reached, held, ends: this.ends });

    const wait = step.answered_us === null ? "" : ` after ${duration(step.answered_us - step.sent_us)}`;
    const purpose = PURPOSES[kind]?.(step.amount) ?? "";
    find("#explanation").textContent = `${purpose} Answer${wait}: ${step.answer}.`;
    find("#position").textContent = `Message ${index + 1} of ${this.steps.length}`;
    find("#previous").disabled = index === 0;
    find("#next").disabled = index === this.steps.length - 1;
    const buttons = find("#steps").querySelectorAll("button");
    buttons.forEach((button, other) => button.setAttribute("aria-current", other === index));
    find("#steps").scrollTop = buttons[index].offsetTop - 72;
  }
}
