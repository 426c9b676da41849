"""Checks the requests against the routes."""

from station.plan.table import Table
from station.plant.model import Plant


def check_requests(plant: Plant, root: Table) -> None:
    for name, request in plant.requests.items():
        table, routes = root.table("signals").table(name), plant.routes_from[name]
        lasts = ", ".join(dict.fromkeys(route.ends[-1].track for route in routes))
        for end in request.to if routes else ():
            if not any(end in route.ends_at for route in routes):
                table.error("to", f"no route from {name} ends on {end}", f"Its routes end on {lasts}.")
        if "approach" in request.by and all(map(plant.undetected, plant.asking_tracks(name))):
            what = f"no train can be seen coming up to {name}, since {plant.signals[name].rear} has no detection"
            table.error("request", what, 'List a detected track in its approach, or use "button".')
        own = {f"{name}.{word}".lower() for word in ("button", "waiting")}
        lamps = (f"{name}.{lamp}" for lamp in plant.masts[name].lamp_names)
        for taken in (each for each in (*plant.inputs, *plant.outputs, *lamps) if each.lower() in own):
            table.error("request", f"a request has a terminal called {taken}, and so has this file", "Rename yours.")
