// The lists of shuttles and of riders, which are searched, sorted and shown a page at a time.
const PAGE_ROWS = 10;
const ROWS_ON_PAPER = 60;
const byText = new Intl.Collator("en", { numeric: true }).compare;

// A column is [header, value of an item, text of a value]. A missing value is null or undefined.
class List {
  #first = 0;
  #chosen = null;
  #order = null;

  constructor(id, items, columns, onChoose) {
    Object.assign(this, { items, shown: items, columns, onChoose });
    const turn = (text, pages) => element("button", { type: "button", onclick: () => this.#draw(this.#first + pages * PAGE_ROWS) }, text);
    this.search = element("input", { type: "search", placeholder: `Search ${id}`, "aria-label": `Search ${id}`, oninput: () => this.#sift() });
    this.headers = columns.map(([header], at) => element("th", {}, link(header, () => this.#sort(at))));
    [this.body, this.count, this.back, this.on] = [element("tbody"), element("span", { class: "note" }), turn("Previous", -1), turn("Next", 1)];
    const pager = element("div", { class: "bar" }, this.search, element("div", {}, this.count, " ", this.back, " ", this.on));
    const table = element("table", { class: "list" }, element("thead", {}, element("tr", {}, ...this.headers)), this.body);
    document.getElementById(id).append(...(items.length > PAGE_ROWS ? [pager] : []), element("div", { class: "scroll" }, table));
    this.#draw(0);
  }

  #cells(item) {
    return this.columns.map(([, value, text = String]) => ((value(item) ?? null) === null ? "" : text(value(item))));
  }

  #sort(column) {
    this.#order = { column, sign: this.#order?.column === column ? -this.#order.sign : 1 };
    this.headers.forEach((header, at) => header.setAttribute("aria-sort", at !== column ? "none" : this.#order.sign > 0 ? "ascending" : "descending"));
    this.#sift();
  }

  #sift() {
    const sought = this.search.value.trim().toLowerCase();
    const words = (item) => this.columns.map(([, value]) => value(item)).filter((value) => typeof value === "string");
    this.shown = this.items.filter((item) => !sought || words(item).some((word) => word.toLowerCase().includes(sought)));
    if (this.#order) {
      const value = (item) => this.columns[this.#order.column][1](item) ?? null;
      const compare = (a, b) => (a === null || b === null ? (a === null) - (b === null) : this.#order.sign * (typeof a === "string" ? byText(a, b) : a - b));
      this.shown.sort((a, b) => compare(value(a), value(b)));
    }
    this.#draw(0);
  }

  #draw(first, rows = PAGE_ROWS) {
    const page = this.shown.slice((this.#first = first), first + rows);
    this.body.replaceChildren(...page.map((item) => {
      // The button lets a keyboard reach the row.
      const cells = this.#cells(item).map((text, at) => element("td", {}, at ? text : element("button", { type: "button", class: "link" }, text)));
      return element("tr", { "aria-current": item === this.#chosen, onclick: () => this.onChoose(item) }, ...cells);
    }));
    this.count.textContent = page.length ? `${figure(first + 1)}\u2013${figure(first + page.length)} of ${figure(this.shown.length)}` : "None";
    [this.back.disabled, this.on.disabled] = [!first, first + rows >= this.shown.length];
  }

  // Mark an item, or none, and turn to its page.
  mark(item) {
    this.#chosen = item;
    if (item && !this.shown.includes(item)) {
      this.search.value = "";
      this.#sift();
    }
    this.#draw(item ? PAGE_ROWS * Math.floor(this.shown.indexOf(item) / PAGE_ROWS) : this.#first);
  }

  unfold() {
    this.#draw(0, ROWS_ON_PAPER);
  }
}

function makeLists() {
  const tenths = (value) => figure(value, 1);
  const metres = (shuttle, counts = () => true) => sum(shuttle.legs.filter(counts), metresOf);
  const distances = [
    ["Driven, km", (shuttle) => (shuttle.metres ??= metres(shuttle)) / 1000, tenths],
    ["Empty", (shuttle) => (shuttle.emptyShare ??= metres(shuttle, (leg) => !leg.load) / metres(shuttle) || 0), (share) => `${figure(100 * share)}%`],
  ];
  const shuttleColumns = [
    ["Shuttle", ({ id }) => id],
    ["Riders", (shuttle) => shuttle.riders.length],
    ["Stops", (shuttle) => greatest(shuttle.legs, (leg) => leg.number)],
    ["Most aboard", (shuttle) => greatest(shuttle.legs, (leg) => leg.load)],
    ["Sets out", ({ shifts }) => shifts[0][0], clockText],
    ["Finishes", ({ shifts }) => shifts.at(-1)[1], clockText],
    ["Service hours", ({ paid }) => sum(paid, ([begin, end]) => end - begin) / 3600, tenths],
    ...(data.base ? distances : []),
  ];
  const riderColumns = [
    ["Rider", (rider) => rider.id + partyText(rider)],
    ["Ready", ({ ready }) => ready, clockText],
    ["Shuttle", ({ shuttle, spells }) => (shuttle ? spells.map((spell) => spell.shuttle.id).join(", ") : "Not served")],
    ["From", ({ boards, reason }) => boards?.place ?? data.reasons[reason]],
    ["To", ({ alights }) => alights?.place],
    ["Wait", ({ wait }) => wait, minutes],
    ...(data.runsLate ? [["Late", ({ late }) => late || null, minutes]] : []),
    ...(served.some(({ early }) => early !== null) ? [["Early", ({ early }) => early, minutes]] : []),
    ["Ride", ({ boards, alights }) => boards && alights.leave - boards.leave, minutes],
    ["Walk", ({ walked }) => walked && walked[0] + walked[1], (walk) => `${figure(walk)} m`],
  ];
  return {
    shuttle: new List("shuttles", shuttles, shuttleColumns, (shuttle) => choose({ shuttle })),
    rider: new List("riders", riders, riderColumns, (rider) => choose({ rider })),
  };
}
