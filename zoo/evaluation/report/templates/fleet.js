// Draws the plots that fleet_page.py packed, and sorts the table. Users' text only ever goes into textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const GAP = 65535, VIEW = 400, DAY = 86400000;
const OTHERS = ["green", "purple", "orange", "teal"];
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
const stamp = (time) => new Date(time).toISOString().slice(0, 16).replace("T", " ");
const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties));

function unpack(panel) {
  const steps = new Uint16Array(Uint8Array.from(atob(panel.values), (letter) => letter.charCodeAt(0)).buffer);
  const value = (step) => (step === GAP ? NaN : panel.low + (step / (GAP - 1)) * (panel.high - panel.low));
  return Array.from({ length: panel.lines }, (_, line) => Array.from(steps.filter((_, at) => at % panel.lines === line), value));
}

function plot(place, panel, limits = []) {
  place.replaceChildren();
  if (!panel.values) return;
  const lines = unpack(panel), count = lines[0].length, view = Math.min(count, VIEW);
  const beside = panel.beside ?? [], hasBand = lines.length - beside.length > 2, colour = (at) => OTHERS[at % OTHERS.length];
  const canvas = add(place, "canvas"), slider = add(place, "input", { type: "range", max: count - view, hidden: count === view, ariaLabel: "Time" });
  const legend = panel.legend ?? `${panel.step > data.step ? "Each day's highest. " : ""}Actual in black, forecast in blue${hasBand ? `, ${data.band} shaded` : ""}${beside.map((label, at) => `, ${label} in ${colour(at)}`).join("")}${limits.length ? ", limit dashed" : ""}.`;
  const caption = add(place, "p", { className: "quiet", textContent: legend });
  const left = 62, time = (at) => panel.start + (+slider.value + at) * panel.step;
  slider.value = panel.focus - view / 2;

  function draw() {
    const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    const shown = lines.map((line) => line.slice(+slider.value, +slider.value + view));
    const known = [...shown.flat(), ...limits].filter(Number.isFinite);
    const low = Math.min(...known), range = Math.max(...known) - low || 1;
    const x = (at) => left + (at / Math.max(view - 1, 1)) * (width - left - 4), y = (value) => height - 26 - ((value - low) / range) * (height - 48);
    const stroke = (values, colour, dash = []) => {
      pen.beginPath();
      values.forEach((value, at) => Number.isFinite(value) && pen[Number.isFinite(values[at - 1]) ? "lineTo" : "moveTo"](x(at), y(value)));
      pen.setLineDash(dash);
      pen.strokeStyle = colour;
      pen.stroke();
    };
    Object.assign(pen, { font: "12px system-ui", fillStyle: "#5b6570", textAlign: "right" });
    pen.fillText(panel.unit ?? data.unit, left - 6, 10);
    const power = 10 ** Math.floor(Math.log10(range / 3)), tick = power * [1, 2, 5, 10].find((times) => range / (power * times) < 7);
    for (let value = Math.ceil(low / tick) * tick; value <= low + range; value += tick) {
      pen.fillText(number(Math.round(value / tick) * tick), left - 6, y(value) + 4);
      stroke(Array(view).fill(value), "#e3e6ea");
    }
    pen.textAlign = "left";
    for (let at = 0, free = 0; at < view; at++) {
      if (time(at) % DAY || x(at) < free || x(at) > width - 70) continue;
      pen.fillRect(x(at), height - 22, 1, 6);
      pen.fillText(stamp(time(at)).slice(0, 10), x(at), height - 4);
      free = x(at) + 90;
    }
    if (hasBand) {
      pen.beginPath();
      for (let at = 1; at < view; at++) {
        if (!Number.isFinite(shown[2][at - 1] + shown[2][at])) continue;
        pen.moveTo(x(at - 1), y(shown[2][at - 1]));
        for (const [step, line] of [[0, 2], [0, 3], [-1, 3]]) pen.lineTo(x(at + step), y(shown[line][at + step]));
      }
      pen.fillStyle = "#0b62a42e";
      pen.fill();
    }
    pen.lineWidth = 1.4;
    for (const limit of limits) stroke(Array(view).fill(limit), "#b3261e", [6, 4]);
    beside.forEach((_, at) => stroke(shown[shown.length - beside.length + at], colour(at), [3, 3]));
    stroke(shown[0], "#22262b");
    stroke(shown[1], "#0b62a4");
  }

  canvas.onpointermove = (event) => {
    const at = Math.round(Math.min(Math.max((event.offsetX - left) / (canvas.clientWidth - left - 4), 0), 1) * (view - 1));
    const values = ["actual", panel.unit ?? "forecast"].map((name, line) => [name, lines[line][+slider.value + at]]).filter(([, value]) => Number.isFinite(value));
    caption.textContent = [stamp(time(at)), ...values.map(([name, value]) => `${name} ${number(value)}`)].join(", ");
  };
  canvas.onpointerleave = () => (caption.textContent = legend);
  slider.oninput = draw;
  new ResizeObserver(draw).observe(canvas);
}

const table = document.getElementById("series"), body = table.tBodies[0], dialog = document.querySelector("dialog");
if (data.total) plot(document.getElementById("total"), data.total);
if (data.temperature) plot(document.getElementById("temperature"), data.temperature);

body.onclick = (event) => {
  const row = event.target.closest("tr"), panel = data.series[row.dataset.place], notes = dialog.querySelector("ul");
  dialog.querySelector("h2").textContent = row.cells[0].textContent;
  notes.replaceChildren();
  for (const note of panel.notes) add(notes, "li", { textContent: note });
  dialog.showModal();
  plot(dialog.querySelector(".plot"), panel, data.limits[row.dataset.place]);
};
dialog.onclick = (event) => event.target === dialog && dialog.close();

table.tHead.onclick = (event) => {
  const heading = event.target.closest("th"), column = heading.cellIndex;
  const rising = heading.ariaSort ? heading.ariaSort === "descending" : column < 2;
  const compare = column < 2 ? new Intl.Collator("en", { numeric: true }).compare : (one, other) => one - other;
  const key = (text) => (column < 2 ? text : /^\d{4}-/.test(text) ? Date.parse(text) : parseFloat(text.replaceAll(",", "")));
  const rows = Array.from(body.rows, (row) => [key(row.cells[column].textContent), row]);
  rows.sort(([one], [other]) => Number.isNaN(one) - Number.isNaN(other) || compare(one, other) * (rising ? 1 : -1));
  for (const other of heading.parentNode.cells) other.ariaSort = other === heading ? (rising ? "ascending" : "descending") : null;
  body.replaceChildren(...rows.map(([, row]) => row));
};

document.getElementById("find").oninput = (event) => {
  for (const row of body.rows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(event.target.value.toLowerCase());
};
