const all = (parent, selector) => [...parent.querySelectorAll(selector)];

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children); // text stays text
  return made;
}

function sortBy(table, heading) {
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  all(table, "[aria-sort]").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].dataset.value ?? row.cells[heading.cellIndex].textContent;
  const order = heading.matches(".n") ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const empty = (row) => Number(text(row) === "");
  const rows = all(table, "tbody tr");
  rows.sort((a, b) => empty(a) - empty(b) || (rising ? 1 : -1) * order(text(a), text(b)));
  table.tBodies[0].append(...rows);
}

function link(choice) {
  const figure = choice.querySelector(".map");
  if (!figure) return;
  const map = new PlanMap(figure);
  const select = (at) => {
    map.select(map.station(at));
    all(choice, ".sites tbody tr").forEach((row) => row.classList.toggle("selected", row.dataset.at === at));
  };
  map.svg.addEventListener("click", (event) => {
    if (map.dragged) return;
    select(event.target.closest(".station")?.dataset.at);
    const row = choice.querySelector("tr.selected");
    if (row) row.closest(".scroll").scrollTop = row.offsetTop - 60;
  });
  const sites = choice.querySelector(".sites");
  sites?.querySelector(".unfold")?.addEventListener("change", () => sites.classList.toggle("folded"));
  sites?.addEventListener("click", (event) => {
    const cell = event.target.closest("button")?.parentNode;
    if (cell?.scope === "col") sortBy(cell.closest("table"), cell);
    if (cell?.scope !== "row") return;
    select(cell.parentNode.dataset.at);
    map.centreOn(map.station(cell.parentNode.dataset.at));
    figure.scrollIntoView({ block: "nearest" });
  });
  if (sites) byKeys(sites, map);
}

// The list is one stop of the tab key, so the map and what follows it stay near.
function byKeys(sites, map) {
  const stopAt = (chosen) => all(sites, "tbody button").forEach((each) => (each.tabIndex = each === chosen ? 0 : -1));
  const shown = () => all(sites, "tbody button").filter((each) => each.offsetParent);
  stopAt(shown()[0]);
  sites.querySelector("tbody").addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return "+=-".includes(event.key) && map.press(event);
    event.preventDefault();
    const next = shown()[shown().indexOf(event.target) + step];
    if (!next) return;
    stopAt(next);
    next.focus();
  });
}

function makeSearchable(listing) {
  const [search, unfold] = all(listing, "input");
  const update = () => {
    const [words, rows] = [search.value.toLowerCase().split(/\s+/).filter(Boolean), all(listing, "tbody tr")];
    const text = (row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    const found = rows.filter((row) => !row.classList.toggle("unmatched", !words.every((word) => text(row).includes(word))));
    listing.classList.toggle("short", !unfold.checked && !words.length);
    listing.querySelector("[role=status]").textContent = words.length ? `${found.length.toLocaleString("en")} found` : "";
  };
  listing.addEventListener("input", update);
}

// A reload keeps a choice. A browser may refuse the storage to a page that is opened as a file.
function remember(select, key) {
  try {
    const stored = [...select.options].findIndex((option) => option.text === sessionStorage.getItem(key));
    select.selectedIndex = Math.max(stored, 0);
    select.addEventListener("change", () => sessionStorage.setItem(key, select.selectedOptions[0].text));
  } catch {}
}

function worksOf(choice) {
  const heads = all(choice, ".sites thead th").map((cell) => cell.textContent);
  const rows = all(choice, ".sites tbody tr:not(.kept)").map((row) => {
    const facts = Object.fromEntries([...row.cells].map((cell, at) => [heads[at], cell.textContent]));
    // Some studies number their sites anew in each scenario.
    const place = [facts.Latitude ?? facts.X, facts.Longitude ?? facts.Y].filter(Boolean).join(", ");
    const name = /^\d+$/.test(facts.Name) ? `site ${facts.Name}${place && ` (at ${place})`}` : facts.Name;
    return [row.dataset.key, { name, at: row.dataset.at, facts }];
  });
  return new Map(rows);
}

// From the numbers themselves, since the figures that are shown are rounded.
function changeOf(here, there) {
  const change = there.dataset.value - here.dataset.value;
  if (Math.abs(change) <= 1e-9 * Math.abs(here.dataset.value)) return "the same";
  const digits = Math.abs(change) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 2 };
  const size = Math.abs(change).toLocaleString("en", digits);
  return [here.dataset.sign + size, here.dataset.unit, change > 0 ? "more" : "less"].filter(Boolean).join(" ");
}

function numbersBeside(here, there) {
  const rows = all(here, ".numbers li").flatMap((own) => {
    const other = all(there, ".numbers li").find((each) => each.dataset.name === own.dataset.name);
    if (!other) return [];
    const cells = [own.dataset.name, own.lastChild.textContent, other.lastChild.textContent, changeOf(own, other)];
    return [element("tr", ...cells.map((text) => element("td", text)))];
  });
  const heads = ["", "This scenario", "The other", "The other has"].map((text) => element("th", text));
  const scroll = element("div", element("table", element("thead", element("tr", ...heads)), element("tbody", ...rows)));
  scroll.className = "scroll";
  return scroll;
}

function markChanges(here, there, added, dropped) {
  const [ours, theirs] = [here, there].map((choice) => choice.querySelector(".map"));
  const mark = (map, site, sign) => {
    const { x, y } = map.querySelector(`.station[data-at="${site.at}"] path`).getPointAtLength(0);
    const text = svgElement("text", { x, y });
    text.textContent = sign;
    ours.querySelector(".changes").append(text);
  };
  dropped.forEach((site) => mark(ours, site, "◯"));
  if (ours.dataset.canvas === theirs.dataset.canvas) added.forEach((site) => mark(theirs, site, "+"));
  ours.querySelector(".marks").hidden = false;
}

function difference(here, there, name) {
  if (!here.querySelector(".numbers li")) return [element("p", "This scenario has no plan to compare.")];
  const parts = [element("p", `The other scenario is: ${name}.`), numbersBeside(here, there)];
  if (!here.querySelector(".map") || !there.querySelector(".map")) return parts;
  const [ours, theirs] = [worksOf(here), worksOf(there)];
  const only = (some, others) => [...some].filter(([key]) => !others.has(key)).map(([, site]) => site);
  const [added, dropped] = [only(theirs, ours), only(ours, theirs)];
  const changed = [...ours].flatMap(([key, site]) => {
    const other = theirs.get(key)?.facts ?? site.facts;
    const sizes = ["Year", "Stalls", "Chargers", "Ports"].filter((head) => other[head] !== site.facts[head]);
    const changes = sizes.map((head) => `${head.toLowerCase()} ${site.facts[head] || "none"} → ${other[head] || "none"}`);
    return changes.length ? [{ name: `${site.name} (${changes.join(", ")})` }] : [];
  });
  markChanges(here, there, added, dropped);
  const lists = [["It adds", added], ["It drops", dropped], ...(changed.length ? [["It changes", changed]] : [])];
  const line = ([verb, sites]) => element("p", element("b", `${verb}: `), `${sites.map((site) => site.name).join("; ") || "nothing"}.`);
  return [...parts, ...lists.map(line)];
}

for (const run of all(document, ".run")) {
  const choices = all(run, ".choice");
  const [chosen, other] = [".scenario", ".other"].map((part) => run.querySelector(part));
  const linked = new Set();
  const update = () => {
    const here = choices[chosen?.selectedIndex ?? 0];
    choices.forEach((choice) => (choice.hidden = choice !== here));
    all(document, `[data-run="${run.id}"] p`).forEach((line, at) => (line.hidden = choices[at] !== here));
    if (!linked.has(here)) link(here);
    linked.add(here);
    if (!other) return;
    // It is the same for every scenario, so it moves to the one that is shown.
    const [shared, place] = [run.querySelector(".compare"), here.querySelector(".compare-here")];
    if (shared.parentNode !== place) place.append(shared);
    here.querySelector(".changes")?.replaceChildren();
    all(here, ".marks").forEach((note) => (note.hidden = true));
    const parts = other.value === "" ? [] : difference(here, choices[other.value], other.selectedOptions[0].text);
    run.querySelector(".difference").replaceChildren(...parts);
  };
  for (const select of [chosen, other].filter(Boolean)) {
    remember(select, `${location.pathname} ${run.id} ${select.className}`);
    select.addEventListener("change", update);
  }
  update();
}

all(document, ".listing:has(input)").forEach(makeSearchable);

addEventListener("beforeprint", () => {
  all(document, ".account").forEach((part) => (part.open = true));
  const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  document.documentElement.style.setProperty("--printed", `"Printed on ${today}"`);
});
