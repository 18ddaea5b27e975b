for (const select of document.querySelectorAll("select")) {
  const choices = select.closest("section").querySelectorAll(".choice");
  select.addEventListener("change", () => {
    choices.forEach((choice, at) => (choice.hidden = at !== select.selectedIndex));
  });
}

for (const map of document.querySelectorAll(".map")) {
  const svg = map.querySelector("svg");
  const box = svg.viewBox.baseVal;
  const [width, height] = [box.width, box.height];
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const under = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function show(x, y, share) {
    const [w, h] = [width * share, height * share];
    svg.setAttribute("viewBox", [clamp(x, 0, width - w), clamp(y, 0, height - h), w, h].join(" "));
    svg.style.setProperty("--share", share);
  }

  function zoom(factor, at = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) {
    const share = clamp((factor * box.width) / width, 1 / 128, 1);
    const kept = (share * width) / box.width;
    show(at.x - (at.x - box.x) * kept, at.y - (at.y - box.y) * kept, share);
  }

  let held = null;
  svg.addEventListener("pointerdown", (event) => (held = under(event)));
  svg.addEventListener("pointermove", (event) => {
    if (!event.buttons) held = null;
    if (!held) return;
    const at = under(event);
    show(box.x + held.x - at.x, box.y + held.y - at.y, box.width / width);
  });
  svg.addEventListener("dblclick", (event) => zoom(0.5, under(event)));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY, -50, 50) / 150), under(event));
  }, { passive: false });
  for (const button of map.querySelectorAll("button")) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  }
  for (const station of svg.querySelectorAll(".station")) {
    const tell = () => (map.querySelector("output").textContent = station.firstChild.textContent);
    station.addEventListener("click", tell);
    station.addEventListener("focus", tell);
  }
}
