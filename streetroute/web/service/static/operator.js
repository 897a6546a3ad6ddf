// The operator's page: the fleet on the map, and a booking by two clicks.
"use strict";
const FLEET = {
  busy: ["#0072b2", "with stops", "square"], idle: ["#009e73", "idle", "circle"], out: ["#7b8590", "out of service", "cross"],
};
const STATUS = {
  offered: "Offered", refused: "Refused", accepted: "Booked", declined: "Declined", expired: "Offer expired",
  cancelled: "Cancelled", no_show: "Did not show", aboard: "Aboard", done: "Done",
};
const kindOf = (vehicle) => (!vehicle.in_service ? "out" : vehicle.stops.length ? "busy" : "idle");
const isLate = ({ offer }) => offer && (
  Date.parse(offer.pickup_s) > Date.parse(offer.latest_pickup_s) + 1000
  || Date.parse(offer.arrival_s) > Date.parse(offer.latest_arrival_s) + 1000
);

class Desk {
  ends = [];
  answer = null;
  chosen = "";
  link = "";

  constructor(map) {
    this.map = map;
    this.act = poller(() => this.refresh(), 2000);
    map.on("click", (hit) => this.click(hit));
    byId("vehicle").addEventListener("change", ({ target }) => this.act(() => this.choose(target.value)));
    byId("party").addEventListener("submit", (event) => event.preventDefault());
    showRoute(map, null);
  }

  click({ lon, lat, item }) {
    if (item?.vehicle && this.ends.length !== 1) return this.act(() => this.choose(item.vehicle));
    this.ends = this.ends.length === 1 ? [...this.ends, [lon, lat]] : [[lon, lat]];
    this.answer = null;
    this.showBooking();
    if (this.ends.length === 2) this.act(() => this.ask());
  }

  choose(vehicle) {
    [this.chosen, this.link] = [vehicle, ""];
  }

  async ask() {
    const tag = [...crypto.getRandomValues(new Uint8Array(3))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const [origin, destination] = this.ends;
    const id = `${byId("rider").value.trim() || "ride"}-${tag}`;
    const party = { seats: byId("seats").valueAsNumber, wheelchairs: byId("wheelchairs").valueAsNumber };
    this.answer = await call("POST", "v1/requests", { id, origin, destination, ...party, earliest_pickup_s: this.ahead() });
    if (this.answer.offer) this.choose(this.answer.offer.vehicle);
  }

  // The chosen time of day, when it next comes on the server's clock.
  ahead() {
    const time = byId("ahead").value;
    if (!time) return null;
    const today = Date.parse(`${this.now.slice(0, 11)}${time}:00${this.now.slice(-6)}`);
    return new Date(today + (time < clockTime(this.now) ? 86_400_000 : 0)).toISOString();
  }

  decide(id, verb) {
    this.act(async () => {
      const answer = await call("POST", `v1/requests/${quoted(id)}/${verb}`);
      if (this.answer?.id === id) this.answer = answer;
    });
  }

  async refresh() {
    const [health, fleet, recent, vehicle, answer] = await Promise.all([
      call("GET", "health"),
      call("GET", "v1/vehicles?stops=1"),
      call("GET", "v1/requests?newest_first=true&limit=12"),
      this.chosen && call("GET", `v1/vehicles/${quoted(this.chosen)}`),
      this.answer && call("GET", `v1/requests/${quoted(this.answer.id)}`).catch(() => null),
    ]);
    if (answer && answer.id === this.answer?.id) this.answer = answer;
    this.now = health.time;
    byId("clock").textContent = clockTime(this.now);
    this.showVehicle(vehicle || null);
    this.showFleet(fleet);
    this.showBooking();
    this.showRecent(recent);
    if (health.storage !== "ok") throw new Error(`Bookings are refused: ${health.storage}.`);
  }

  showFleet(fleet) {
    const items = fleet.map((vehicle) => ({
      at: vehicle.position, vehicle: vehicle.id, colour: FLEET[kindOf(vehicle)][0], shape: FLEET[kindOf(vehicle)][2],
      title: `${vehicle.id}\n${FLEET[kindOf(vehicle)][1]}, ${counted(vehicle.aboard.length, "booking")} aboard`,
      ...(vehicle.id === this.chosen && { radius: 10, rim: "#1d2733", rimWidth: 2.5 }),
    }));
    this.map.set("fleet", { kind: "points", items, radius: fleet.length > 100 ? 4 : 7, moving: true });
    const counts = Object.keys(FLEET).map((kind) => fleet.filter((vehicle) => kindOf(vehicle) === kind).length);
    fill(byId("counts"), counts, () => Object.values(FLEET).map(([colour, words, shape], at) => element(
      "div", {}, element("b", {}, markIcon({ shape, colour }), ` ${figure(counts[at])}`), element("span", {}, words),
    )));
    const ids = fleet.map(({ id }) => id);
    fill(byId("vehicle"), ids, () => ["", ...ids].map((id) => element("option", { value: id }, id || "Choose a shuttle")));
    byId("vehicle").value = this.chosen;
  }

  showBooking() {
    const { ends, answer } = this;
    const offer = ["offered", "accepted", "aboard"].includes(answer?.status) && answer.offer;
    const walks = offer ? [[ends[0], offer.pickup], [offer.dropoff, ends[1]]].map((line) => ({ line })) : [];
    const marks = ends.map((at, side) => ({ at, text: "AB"[side] }));
    const stops = offer ? [offer.pickup, offer.dropoff].map((at) => ({ at, radius: 5 })) : [];
    const style = { colour: "#d55e00", inert: true, moving: true };
    this.map.set("walks", { kind: "lines", items: walks, dash: [3, 4], ...style });
    this.map.set("ends", { kind: "points", items: [...stops, ...marks], radius: 10, ...style });
    const hint = ["Click the map where the rider starts.", "Now click the destination.", "Asking\u2026"][ends.length];
    fill(byId("booking"), [hint, answer], () => (answer ? this.answerCard(answer) : [element("p", {}, hint)]));
  }

  answerCard({ id, status, offer, detail }) {
    const end = (name, stop, walk, time, latest) => [element("dt", {}, name), element(
      "dd", {}, element("b", {}, clockTime(time)), ` (${clockTime(latest)} at the latest)`,
      element("p", { class: "soft" }, `${stopName(stop)}, ${figure(walk)} m on foot`),
    )];
    const again = button("Ask again", () => this.act(() => this.ask()));
    const choices = {
      offered: [button("Book", () => this.decide(id, "accept"), { class: "main" }), button("Decline", () => this.decide(id, "decline"))],
      accepted: [button("Cancel the ride", () => this.decide(id, "cancel"))],
      refused: [again],
      expired: [again],
    }[status] ?? [];
    return [
      element("p", {}, element("b", {}, STATUS[status]), ` \u00b7 ${id}`),
      detail && element("p", {}, detail),
      offer && element(
        "dl", {},
        ...end("Pickup", offer.pickup_stop, offer.walk_pickup_m, offer.pickup_s, offer.latest_pickup_s),
        ...end("Arrival", offer.dropoff_stop, offer.walk_dropoff_m, offer.arrival_s, offer.latest_arrival_s),
        element("dt", {}, "Shuttle"), element("dd", {}, offer.vehicle),
        element("dt", {}, "Price"), element("dd", {}, offer.price.toFixed(2)),
      ),
      element("div", { class: "row" }, ...choices),
    ];
  }

  showVehicle(vehicle) {
    showRoute(this.map, vehicle);
    const about = vehicle && [vehicle.id, vehicle.in_service, vehicle.stops, this.link];
    fill(byId("shuttle"), about, () => (vehicle ? this.vehicleCard(vehicle) : []));
  }

  vehicleCard({ id, in_service: inService, stops }) {
    const path = `v1/vehicles/${quoted(id)}`;
    const ifConfirmed = (question, action) => () => confirm(question) && this.act(action);
    const makeLink = async () => {
      this.link = new URL(`driver#key=${(await call("POST", `${path}/key`)).key}`, location.href).href;
    };
    const service = inService
      ? button("Take out of service", ifConfirmed(`Move the riders of ${id} to other shuttles?`, () => call("POST", `${path}/out-of-service`)))
      : button("Put in service", () => this.act(() => call("POST", `${path}/in-service`)));
    return [
      element("ol", { class: "list" }, ...stops.map((stop, at) => stopItem(stop, at + 1))),
      !stops.length && element("p", { class: "note" }, inService ? "It has no stops to make." : "It is out of service."),
      element("div", { class: "row" }, service, button("New driver's link", ifConfirmed(`Any earlier link of ${id} will stop working.`, makeLink))),
      this.link && element("label", { class: "card" }, "Open this on the driver's phone", element(
        "input", { id: "link", readonly: "", value: this.link, onfocus: ({ target }) => target.select() },
      )),
    ];
  }

  showRecent(recent) {
    const item = (entry) => element(
      "li", {}, element("time", {}, clockTime(entry.request_s)),
      element("div", {}, entry.id, element(
        "small", {}, STATUS[entry.status], entry.offer ? ` \u00b7 ${entry.offer.vehicle}` : "",
        isLate(entry) ? element("span", { class: "late" }, " \u00b7 late") : "",
      )),
      entry.status === "accepted" ? button("Cancel", () => confirm(`Cancel ${entry.id}?`) && this.decide(entry.id, "cancel")) : "",
    );
    const about = recent.map((entry) => [entry.id, entry.status, entry.offer?.vehicle, isLate(entry)]);
    fill(byId("recent"), about, () => (recent.length ? recent.map(item) : [element("li", { class: "soft" }, "None yet.")]));
  }
}

signIn(sessionStorage, "operator", (vehicle) => !vehicle, (map) => (window.desk = new Desk(map)));
