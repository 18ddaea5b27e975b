const LETTER_PIXELS = 12;
const PAPER_PIXELS = 850; // the width that letters are sized for in print, whatever the window has
const AS_A_FILE =
  'Its server may refuse a page that is opened as a file, and then shows "Access blocked". If so, switch the street map off, or open this report from a web server.';
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function svgElement(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

class PlanMap {
  constructor(figure) {
    this.figure = figure;
    this.svg = figure.querySelector("svg");
    this.box = this.svg.viewBox.baseVal;
    [this.width, this.height] = [this.box.width, this.box.height];
    this.world = figure.dataset.world && JSON.parse(figure.dataset.world);
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.svg.parentNode);
  }

  listen() {
    const { svg, box } = this;
    const under = (event) =>
      new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    let [held, pressed] = [null, null];
    svg.addEventListener("pointerdown", (event) => ([held, pressed, this.dragged] = [under(event), event, false]));
    svg.addEventListener("pointermove", (event) => {
      if (!event.buttons) held = null;
      if (!held) return;
      this.dragged ||= Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4;
      const at = under(event);
      this.show(box.x + held.x - at.x, box.y + held.y - at.y);
    });
    svg.addEventListener("dblclick", (event) => this.zoom(0.5, under(event)));
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -50, 50) / 150), under(event));
    }, { passive: false });
    svg.addEventListener("keydown", (event) => this.press(event));
    for (const button of this.figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoom(Number(button.dataset.zoom)));
    }
    this.figure.querySelector(".streets")?.addEventListener("change", () => this.draw());
    this.figure.querySelector(".years input")?.addEventListener("input", (event) => this.showYear(event.target));
    // Paper gets the whole plan, whatever part is on the screen.
    let before;
    addEventListener("beforeprint", () => {
      before = [box.x, box.y, box.width / this.width];
      this.printing = true;
      this.show(0, 0, 1);
    });
    addEventListener("afterprint", () => {
      this.printing = false;
      if (before) this.show(...before);
    });
  }

  showYear(slider) {
    const year = slider.dataset.years.split(" ")[slider.value];
    slider.nextElementSibling.textContent = year;
    slider.setAttribute("aria-valuetext", year);
    for (const station of this.svg.querySelectorAll(".station[data-year]")) {
      station.classList.toggle("later", Number(station.dataset.year) > Number(year));
    }
  }

  press(event) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (event.ctrlKey || event.metaKey || !(way || factor)) return;
    event.preventDefault();
    const { x, y, width } = this.box;
    factor ? this.zoom(factor) : this.show(x + (way[0] * width) / 8, y + (way[1] * width) / 8);
  }

  show(x, y, share = this.box.width / this.width) {
    const [w, h] = [this.width * share, this.height * share];
    const corner = [clamp(x, 0, this.width - w), clamp(y, 0, this.height - h)];
    this.svg.setAttribute("viewBox", [...corner, w, h].join(" "));
    this.draw();
  }

  zoom(factor, at = { x: this.box.x + this.box.width / 2, y: this.box.y + this.box.height / 2 }) {
    const { x, y, width } = this.box;
    const share = clamp((factor * width) / this.width, 1 / 512, 1);
    const kept = (share * this.width) / width;
    this.show(at.x - (at.x - x) * kept, at.y - (at.y - y) * kept, share);
  }

  station(at) {
    return this.svg.querySelector(`.station[data-at="${at}"]`);
  }

  centreOn(station) {
    const { x, y } = station.querySelector("path").getPointAtLength(0);
    const share = Math.min(this.box.width / this.width, 1 / 4);
    this.show(x - (this.width * share) / 2, y - (this.height * share) / 2, share);
  }

  select(station) {
    this.svg.querySelector(".selected")?.classList.remove("selected");
    station?.classList.add("selected");
    // Its name goes above all others, whatever room it has.
    this.svg.querySelector(".chosen").replaceChildren(...(station ? [station.querySelector("text").cloneNode(true)] : []));
    this.figure.querySelector("output").textContent = station?.firstChild.textContent ?? "";
  }

  draw() {
    const pixels = this.svg.clientWidth && (this.printing ? PAPER_PIXELS : this.svg.clientWidth);
    if (!pixels) return;
    this.svg.style.setProperty("--letter", (LETTER_PIXELS * this.box.width) / pixels);
    this.svg.style.setProperty("--marker", clamp(pixels / 800, 0.6, 1));
    this.figure.classList.toggle("zoomed", this.box.width < this.width);
    if (!this.world) return;
    this.drawScale();
    this.drawTiles(pixels);
  }

  drawScale() {
    const { world, box } = this;
    const north = Math.PI * (1 - (2 * (box.y + box.height / 2 - world.y)) / world.size);
    const unit = document.body.dataset.unit;
    const across = ((40075 / Math.cosh(north)) * box.width) / world.size / (unit === "mi" ? 1.609344 : 1);
    const power = 10 ** Math.floor(Math.log10(across / 4));
    const length = [5, 2, 1].find((step) => step * power <= across / 4) * power;
    const bar = this.figure.querySelector(".scale");
    bar.style.width = `${(100 * length) / across}%`;
    bar.textContent = `${length.toLocaleString("en")} ${unit}`;
  }

  drawTiles(pixels) {
    const { world, box } = this;
    const [layer, note] = [".tiles", ".tile-note"].map((part) => this.figure.querySelector(part));
    const on = this.figure.querySelector(".streets").checked;
    this.figure.classList.toggle("with-streets", on);
    if (!on) {
      layer.replaceChildren();
      note.textContent = "";
      return;
    }
    note.textContent ||= `Street map © OpenStreetMap contributors.${location.protocol === "file:" ? ` ${AS_A_FILE}` : ""}`;
    const z = clamp(Math.round(Math.log2((world.size * pixels) / box.width / 256)), 0, 18);
    const size = world.size / 2 ** z;
    const span = (from, length) => [from, from + length].map((at) => clamp(Math.floor(at / size), 0, 2 ** z - 1));
    const [[left, right], [top, bottom]] = [span(box.x - world.x, box.width), span(box.y - world.y, box.height)];
    const shown = new Map([...layer.children].map((tile) => [tile.getAttribute("href"), tile]));
    for (let x = left; x <= right; x++) {
      for (let y = top; y <= bottom; y++) {
        const href = document.body.dataset.tiles.replace(/\{([xyz])\}/g, (_, part) => ({ x, y, z })[part]);
        if (shown.delete(href)) continue;
        const tile = svgElement("image", { href, x: world.x + x * size, y: world.y + y * size, width: size, height: size });
        tile.addEventListener("error", () => {
          tile.style.display = "none";
          note.textContent = `The street map could not be loaded. ${AS_A_FILE}`;
        });
        layer.append(tile);
      }
    }
    shown.forEach((tile) => tile.remove());
  }
}
