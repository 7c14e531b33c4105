"use strict";
const replay = JSON.parse(document.getElementById("replay").textContent);
const slider = document.getElementById("round");
const button = document.getElementById("play");
const radius = Math.min(18, Math.max(4.5, 460 * replay.spacing));
const points = replay.positions.map(([x, y]) => [1000 * x, 1000 * y]);
let timer = null;

function add(parent, tag, attributes = {}) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function buildPanel(figure, side) {
  const svg = figure.querySelector("svg");
  const select = figure.querySelector("select");
  for (const run of replay.runs) select.add(new Option(run.name));
  select.selectedIndex = side * (replay.runs.length - 1);
  select.addEventListener("change", draw);
  add(svg, "path", { d: replay.edges.map(([a, b]) => `M${points[a]}L${points[b]}`).join("") });
  const nodes = points.map(([x, y], node) => {
    const shape = add(svg, "rect", { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });
    add(shape, "title").textContent = replay.labels[node];
    return shape;
  });
  return { select, nodes, totals: figure.querySelector(".totals") };
}

function statusAt(run, node, round) {
  const reached = (rounds) => rounds[node] >= 0 && rounds[node] <= round;
  if (reached(run.vaccinated_from)) return "vaccinated";
  if (reached(run.recovered_from)) return "recovered";
  return reached(run.infected_from) ? "infectious" : "healthy";
}

function draw() {
  const runs = panels.map((panel) => replay.runs[panel.select.selectedIndex]);
  slider.max = Math.max(...runs.map((run) => run.infected.length - 1));
  const round = slider.valueAsNumber;
  document.getElementById("clock").textContent = `Round ${round} of ${slider.max}`;
  panels.forEach((panel, side) => {
    const run = runs[side];
    const at = (totals) => totals[Math.min(round, totals.length - 1)].toLocaleString("en");
    panel.totals.textContent = `${at(run.infected)} infected, ${at(run.doses)} doses`;
    panel.nodes.forEach((shape, node) => {
      const status = statusAt(run, node, round);
      shape.setAttribute("class", status);
      // Vaccinated nodes are square, so that colour is not the only cue.
      shape.setAttribute("rx", status === "vaccinated" ? 0 : radius);
    });
  });
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  button.textContent = "Pause";
  draw();
  timer = setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) pause();
  }, Math.min(450, Math.max(30, 10000 / slider.max)));
}

const panels = [...document.querySelectorAll("#panels figure")].map(buildPanel);
button.addEventListener("click", () => (timer === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  draw();
});
draw();
slider.value = slider.max;
draw();
