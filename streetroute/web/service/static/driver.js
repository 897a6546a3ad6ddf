// The driver's page: the next stops, and the reports from the road.
"use strict";
const REPORT_EVERY_MS = 10_000;
// A second tap this soon is a slip, and would finish the stop after.
const SLIP_MS = 1500;
const isEarly = (stop) => stop.pickups.length > 0 && Date.parse(stop.depart_s) - Date.now() > EARLY_MS;

class Cab {
  vehicle = null;
  framed = null;
  doneAt = 0;

  constructor(map, id) {
    this.map = map;
    this.path = `v1/vehicles/${quoted(id)}`;
    this.act = poller(() => this.refresh(), 3000);
    byId("name").textContent = document.title = `Shuttle ${id}`;
    byId("done").addEventListener("click", () => this.done());
    byId("service").addEventListener("click", () => this.switchService());
    byId("locate").addEventListener("click", () => this.switchLocating());
  }

  done() {
    if (Date.now() < this.doneAt + SLIP_MS) return;
    const [next] = this.vehicle.stops;
    if (isEarly(next) && !confirm(`This pickup is not due until ${clockTime(next.depart_s)}. Is everyone aboard?`)) return;
    this.doneAt = Date.now();
    this.act(() => call("POST", `${this.path}/stop-done`, { stop: next.id }));
  }

  switchService() {
    const leaving = this.vehicle.in_service;
    if (leaving && !confirm("Go out of service? Other shuttles will take over your riders.")) return;
    this.act(() => call("POST", `${this.path}/${leaving ? "out-of-service" : "in-service"}`));
  }

  switchLocating() {
    const report = () => navigator.geolocation.getCurrentPosition(
      ({ coords }) => call("POST", `${this.path}/position`, { position: [coords.longitude, coords.latitude] })
        .then(() => "Your position is being sent.", (error) => error.message).then(say),
      () => say(isSecureContext ? "The phone gives no position." : "A phone gives its position only over HTTPS."),
      { enableHighAccuracy: true, timeout: REPORT_EVERY_MS },
    );
    const say = (text) => (byId("located").textContent = this.locating ? text : "");
    this.locating = this.locating ? clearInterval(this.locating) : setInterval(report, REPORT_EVERY_MS);
    byId("locate").textContent = this.locating ? "Stop sending my position" : "Send my position";
    if (this.locating) report();
    else say("");
  }

  async refresh() {
    const vehicle = (this.vehicle = await call("GET", this.path));
    const [next, ...later] = vehicle.stops;
    byId("load").textContent = `${counted(vehicle.aboard.length, "booking")} aboard`;
    byId("done").hidden = !next;
    byId("then").hidden = !later.length;
    byId("service").textContent = vehicle.in_service ? "Go out of service" : "Go back in service";
    fill(byId("next"), [next, vehicle.in_service], () => this.nextCard(next));
    fill(byId("later"), later, () => later.map((stop, at) => stopItem(stop, at + 2)));
    showRoute(this.map, vehicle);
    const items = [{ at: vehicle.position, title: "You" }];
    this.map.set("shuttle", { kind: "points", items, shape: "square", radius: 8, colour: "#1d2733", moving: true });
    if (this.framed !== next?.id) this.map.fit([vehicle.position, ...vehicle.line, next?.position ?? vehicle.position], { home: true });
    this.framed = next?.id;
  }

  nextCard(stop) {
    if (!stop) return [element("h2", {}, this.vehicle.in_service ? "No stops for now" : "Out of service")];
    const rider = (verb, id) => {
      const { seats, wheelchairs } = this.vehicle.parties.find((party) => party.id === id);
      const needs = [seats && counted(seats, "seat"), wheelchairs && counted(wheelchairs, "wheelchair")].filter(Boolean);
      const absent = () => confirm(`Leave without ${id}, who is due at ${clockTime(stop.depart_s)}?`) && this.act(() => call("POST", `v1/requests/${quoted(id)}/no-show`));
      return element(
        "li", {}, element("div", {}, element("b", {}, `${verb} `), id, element("small", {}, needs.join(", "))),
        verb === "Pick up" ? button("Not here", absent) : "",
      );
    };
    return [
      element("p", { class: "soft" }, `Next stop \u00b7 arrive ${clockTime(stop.arrive_s)}, leave ${clockTime(stop.depart_s)}`),
      element("h2", {}, stopName(stop.name)),
      element("ul", { class: "list" }, ...stop.dropoffs.map((id) => rider("Drop off", id)), ...stop.pickups.map((id) => rider("Pick up", id))),
    ];
  }
}

signIn(localStorage, "shuttle", Boolean, (map, vehicle) => (window.cab = new Cab(map, vehicle)));
