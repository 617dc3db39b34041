// The three charts of the last few minutes.

import { duration, find, html, line, rounded, svg } from "./dom.js";

const [LEFT, TOP, BOTTOM] = [52, 8, 16];
const percent = (ratio) => `${rounded(100 * ratio)}%`;
const orDash = (value, format) => (value === null ? "–" : format(value));

/** The smallest of 1, 2, 5, 10, 20 and so on that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((factor) => factor * power).find((limit) => limit >= value);
}

function plot(id, traffic, series, format, headline) {
  const canvas = find(`${id} svg`);
  const { width, height } = canvas.getBoundingClientRect();
  const most = roundUp(Math.max(1, ...series.flat()));
  // The time axis grows from one minute to the whole window.
  const minute = 60 / traffic.step_s;
  const span = Math.min(traffic.steps_max, minute * Math.ceil((traffic.steps.length || 1) / minute));
  const x = (step) => width - 2 - ((traffic.steps.length - 1 - step) / span) * (width - 2 - LEFT);
  const y = (value) => height - BOTTOM - (value / most) * (height - BOTTOM - TOP);
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, words);
  const curve = (values, index) => {
    // A step with no payment leaves a gap, and one between two gaps is a dot.
    const segment = (value, step) =>
      value === null ? "" : `${(values[step - 1] ?? null) === null ? "M" : "L"}${x(step)},${y(value)}h0`;
    return svg("path", { class: `series-${index}`, d: values.map(segment).join("") });
  };
  canvas.replaceChildren(
    ...[0, most].flatMap((value) => [
      svg("path", { class: "grid", d: line([[LEFT, y(value)], [width, y(value)]]) }),
      text(value ? format(value) : "0", LEFT - 6, y(value) + 4, "end"),
    ]),
    text(`${span / minute} min ago`, LEFT, height - 2, "start"),
    text("now", width, height - 2, "end"),
    ...series.map(curve).reverse(),
  );
  find(`${id} b`).replaceChildren(...headline);
}

export function drawCharts(traffic) {
  const { steps, total } = traffic;
  const rates = steps.map((step) => step.per_second);
  const remark = (words) => html("small", {}, words);
  plot("#rate", traffic, [rates], rounded, [rounded(rates.at(-1) ?? 0), remark("now")]);
  plot("#success", traffic, [steps.map((step) => step.success_ratio)], percent, [
    orDash(total.success_ratio, percent),
    remark(`of ${total.payments.toLocaleString("en")}`),
  ]);
  const delays = total.delay_us.map((_, index) => steps.map((step) => step.delay_us[index]));
  const headline = ["median", "p90", "p99"].flatMap((name, index) => [
    html("span", { class: `series-${index}` }, orDash(total.delay_us[index], duration)),
    remark(name),
  ]);
  plot("#delay", traffic, delays, duration, headline);
}
