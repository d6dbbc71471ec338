// A vehicle's trip, route and changes of route, in each side.
"use strict";

function vehiclePanel(id) {
  const follow = live("button", () => (state.following ? "Stop following" : "Follow"));
  follow.addEventListener("click", toggleFollowing);
  return [
    element("h2", `Vehicle ${id}`),
    element("p", follow),
    ...state.panes.flatMap((pane) => {
      const user = findVehicle(pane.side, id);
      const parts = user
        ? tripDetails(pane, user)
        : [element("p", "It does not appear in this run.")];
      return [sideHeading(pane.side), ...parts];
    }),
  ];
}

/** Follow the chosen vehicle in the side in which it was clicked, or stop doing so. */
function toggleFollowing() {
  state.following = !state.following && state.chosen?.vehicle !== undefined;
  redraw();
}

function tripDetails(pane, user) {
  const now = () => {
    const seen = chosenVehicle(pane.shown);
    return [
      ["Now", seen ? `${Math.round(3.6 * seen.speed)} km/h` : "not on the map"],
      ...tripRows(user.trip),
    ];
  };
  const routes = user.routes.map(([since, links], number) => {
    const what = number ? "New route" : "Route";
    const when = button(clock(since), () => seek(since));
    return element("li", when, `${what}: ${streetsOf(pane.side.map, links)}`);
  });
  // A router can change the route in the very second in which the vehicle enters.
  const unseen = Number(user.trip?.reroutes ?? 0) - (routes.length - 1);
  const note = unseen > 0 ? "Its first route here is already one that the router chose." : "";
  return [
    live("dl", now, pairs),
    element("h4", "Route"),
    element("ul", ...routes),
    element("p", note),
  ];
}

function tripRows(trip) {
  if (!trip) return [];
  return [
    ["Type", `${trip.type} (${trip.vehicle_class})`],
    ["Departs", clock(Number(trip.depart_s))],
    ["Arrives", trip.arrival_s ? clock(Number(trip.arrival_s)) : `no, ${trip.status} at the end`],
    ["Delay of its trip", `${counted(Number(trip.delay_s))} s`],
    ["Stops", trip.stops],
    ["Guided", trip.guided === "True" ? `yes, reroutes: ${trip.reroutes}` : "no"],
  ];
}

function streetsOf(map, links) {
  const names = links.map((link) => map.names.get(link) ?? link);
  return names.filter((name, index) => name !== names[index - 1]).join(" → ");
}
