// The figure of drag.ipynb. It only draws: every number comes from the page, computed when the book was built.
(() => {
  const root = document.getElementById("drag");
  const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const svg = root.querySelector("svg");
  const slider = root.querySelector("input");
  const margin = { left: 50, right: 18, top: 34, bottom: 42 };
  const height = 330;
  const floor = height - margin.bottom;
  const [first, last] = [data.edges[0], data.edges.at(-1)];
  const ceiling = Math.ceil(10 * Math.max(...data.targets.flatMap((entry) => entry.heights))) / 10;
  const money = (amount) => Math.round(amount).toLocaleString("en-US");
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  let width, bars, handle;

  const x = (revenue) => margin.left + ((revenue - first) / (last - first)) * (width - margin.left - margin.right);
  const y = (share) => floor - (share / ceiling) * (floor - margin.top);

  function add(parent, tag, attributes, text = "") {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return element;
  }

  function drawAxes() {
    for (let tenth = 0; tenth <= 10 * ceiling; tenth++) {
      const level = y(tenth / 10);
      add(svg, "line", { class: "rule", x1: x(first), x2: x(last), y1: level, y2: level });
      add(svg, "text", { x: x(first) - 6, y: level + 4, "text-anchor": "end" }, `${10 * tenth}%`);
    }
    const every = width < 500 ? 400 : 200;
    for (const edge of data.edges.filter((edge) => edge % every === 0)) {
      add(svg, "text", { x: x(edge), y: floor + 16, "text-anchor": "middle" }, money(edge));
    }
    add(svg, "text", { x: x((first + last) / 2), y: height - 6, "text-anchor": "middle" }, "Revenue");
    add(svg, "text", { transform: `translate(11 ${y(ceiling / 2)}) rotate(-90)`, "text-anchor": "middle" }, "Share of sales");
  }

  // Redrawn at the column's real width, so that the text stays legible on a phone.
  function layOut() {
    width = Math.max(svg.clientWidth, 240);
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    drawAxes();
    const barWidth = x(data.edges[1]) - x(first) - 1;
    bars = data.neutral.map((_, i) => add(svg, "rect", { x: x(data.edges[i]) + 0.5, width: barWidth }));
    const steps = data.neutral.map((share, i) => `V${y(share)}H${x(data.edges[i + 1])}`);
    add(svg, "path", { class: "neutral", d: `M${x(first)} ${floor}${steps.join("")}` });
    handle = add(svg, "g", { class: "handle" });
    add(handle, "line", { y1: 24, y2: floor });
    add(handle, "rect", { x: -38, y: 1, width: 76, height: 23, rx: 11 });
    add(handle, "text", { y: 17, "text-anchor": "middle" });
    show();
  }

  function show() {
    const entry = data.targets.find((entry) => entry.target === slider.valueAsNumber);
    bars.forEach((bar, i) => {
      bar.setAttribute("y", y(entry.heights[i]));
      bar.setAttribute("height", floor - y(entry.heights[i]));
      bar.setAttribute("class", data.edges[i] < entry.target ? "bar miss" : "bar hit");
    });
    handle.setAttribute("transform", `translate(${x(entry.target)} 0)`);
    handle.querySelector("text").textContent = `‹ ${money(entry.target)} ›`;
    for (const cell of root.querySelectorAll("[data-figure]")) {
      const { policy, figure } = cell.dataset;
      cell.textContent = (figure === "miss" ? percent : money)(entry[policy][figure]);
    }
    slider.setAttribute("aria-valuetext", `${money(entry.target)}, missed with a chance of ${percent(entry.aimed.miss)}`);
  }

  // The slider holds the target, and rounds and clamps whatever it is given.
  function drag(event) {
    if (!svg.hasPointerCapture(event.pointerId)) return;
    const along = (event.clientX - svg.getBoundingClientRect().left - x(first)) / (x(last) - x(first));
    slider.value = first + along * (last - first);
    show();
  }

  svg.addEventListener("pointerdown", (event) => {
    svg.setPointerCapture(event.pointerId);
    drag(event);
  });
  svg.addEventListener("pointermove", drag);
  slider.addEventListener("input", show);
  new ResizeObserver(layOut).observe(svg);
  layOut();
})();
