// Fetches the network's state once per second, fills the tables, and sends payments.

import { drawCharts } from "./charts.js";
import { count, duration, find, html, label, money } from "./dom.js";
import { Graph, sides } from "./graph.js";
import { Stepper } from "./steps.js";

const REFRESH_EVERY_MS = 1000;
/** More new payments than this at once would hide the graph. */
const RECENT_MAX = 12;

const form = find("#pay");
const graph = new Graph(select);
const stepper = new Stepper(graph);
let state = null;
let selected = null;
let lastSerial = null;

async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function say(selector, text, kind = "") {
  Object.assign(find(selector), { textContent: text, className: kind });
}

const cell = (text, title = text, kind = "") => html("td", { title, class: kind }, text);

/** Orders nodes by label, with 2 before 10. */
const byLabel = (a, b) => label(a, Infinity).localeCompare(label(b, Infinity), "en", { numeric: true });

function channelRow(channel) {
  const own = channel.ends.indexOf(selected);
  const peer = state.nodes[channel.ends[1 - own]];
  const balances = sides(channel);
  const balance = (side) =>
    balances ? cell(money(balances[side]), channel.balances[side] ?? "") : cell("?");
  const bar = html("span");
  bar.style.width = `${(100 * balances?.[own]) / channel.capacity || 0}%`;
  const name = cell(label(peer), `${peer.name}, channel ${channel.id}`);
  const share = html("td", {}, html("span", { class: "bar" }, bar));
  return html("tr", {}, name, balance(own), share, balance(1 - own));
}

function paymentRow({ sender, receiver, amount, fee, delay_us, failure, paths }) {
  const ends = [sender, receiver].map((node) => label(state.nodes[node], 9)).join(" → ");
  const result = failure
    ? cell("failed", failure, "bad")
    : cell(count(paths.length, "part"), `succeeded, for a fee of ${fee}`, "good");
  return html("tr", {}, cell(ends), cell(money(amount), amount), cell(duration(delay_us)), result);
}

function showSelection() {
  const node = state.nodes[selected];
  find("#selection").hidden = !node;
  say("#payments h2", node ? "Payments from, to and through it" : "Latest payments");
  if (!node) return;
  say("#selection h2", `Node ${node.alias ?? node.name}`);
  if (node.problem) say("#selection p", `Down: ${node.problem}`, "bad");
  else say("#selection p", `Routes by ${node.scheme ?? "…"}`);
  const channels = state.channels.filter(({ ends }) => ends.includes(selected));
  const peer = ({ ends }) => state.nodes[ends.find((end) => end !== selected)];
  channels.sort((a, b) => byLabel(peer(a), peer(b)));
  find("#selection tbody").replaceChildren(...channels.map(channelRow));
}

function listNodes() {
  const sorted = [...state.nodes.entries()].sort(([, a], [, b]) => byLabel(a, b));
  for (const [list, first] of [[form.sender, 0], [form.receiver, sorted.length >> 1]]) {
    const chosen = list.value || sorted[first][0];
    list.replaceChildren(...sorted.map(([value, node]) => html("option", { value }, label(node, 40))));
    list.value = chosen;
  }
}

function render() {
  const { nodes, channels, payments, traffic } = state;
  const down = nodes.filter((node) => node.problem).length;
  const size = `${count(nodes.length, "node")}, ${count(channels.length, "channel")}`;
  say("#summary", down ? `${size}. ${count(down, "node")} down.` : size, down ? "bad" : "");
  if (form.sender.length !== nodes.length) listNodes();
  drawCharts(traffic);
  const fresh = payments.filter(({ serial }) => serial > (lastSerial ?? Infinity));
  lastSerial = Math.max(lastSerial, payments[0]?.serial ?? 0);
  const recent = fresh.slice(0, RECENT_MAX).flatMap(({ paths }) => paths);
  if (graph.draw(state, selected, recent)) stepper.show();
  showSelection();
  find("#payments tbody").replaceChildren(...payments.map(paymentRow));
}

async function refresh() {
  const asked = selected;
  try {
    const next = await request(asked === null ? "state" : `state?node=${asked}`);
    if (asked !== selected) return;
    state = next;
  } catch {
    return say("#summary", "No answer from flash-launcher watch. Is it still running?", "bad");
  }
  render();
}

function select(node) {
  selected = node === selected ? null : node;
  if (state) render();
  refresh();
}

async function pay(event) {
  event.preventDefault();
  const ends = [form.sender, form.receiver].map((list) => Number(list.value));
  const body = JSON.stringify({ sender: ends[0], receiver: ends[1], amount: form.amount.value });
  stepper.open([], [], []);
  say("#outcome", "Paying…");
  find("#pay button").disabled = true;
  try {
    const { payment, failure } = await request("pay", { method: "POST", body });
    const { status, amount, parts, fee, delay_us } = payment;
    const cost = `${count(parts.length, "part")} and ${duration(delay_us)}, for a fee of ${fee}`;
    if (status === "succeeded") say("#outcome", `Paid ${amount} in ${cost}.`, "good");
    else if (status === "failed") say("#outcome", `Failed, and nothing was paid: ${failure}.`, "bad");
    else say("#outcome", "Still pending. It will settle or be reversed by itself.");
    stepper.open(payment.steps ?? [], state.nodes, ends);
  } catch (error) {
    say("#outcome", error.message, "bad");
  } finally {
    find("#pay button").disabled = false;
  }
}

async function follow() {
  if (!document.hidden) await refresh();
  setTimeout(follow, REFRESH_EVERY_MS);
}

form.addEventListener("submit", pay);
addEventListener("resize", () => state && render());
follow();
