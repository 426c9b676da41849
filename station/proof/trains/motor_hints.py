"""How the relays of a point motor keep pace with the points. Each hint is proved before it is used."""

from station.circuits.motors import fed, reckoned
from station.circuits.names import LETTER, called
from station.names.relays import going
from station.proof.lemmas import Hints
from station.proof.railway.motors import had_its_time, on_disk, thrown
from station.proof.railway.names import lies


def motor_hints(hints: Hints) -> None:
    for name, switch in hints.plant.switches.items():
        for position in switch.unproved:
            solenoid, stroke = switch.motor.kind == "solenoid", going(switch, position)
            timer = f"{name}.{LETTER[position]}.{'pulse' if solenoid else 'travel'}.TE"
            hints.timer_leads(had_its_time(name, position).name, timer)
            there = lies(name, position) & thrown(name)
            hints.implies(reckoned(name, position), there)
            hints.implies(on_disk(name, position), reckoned(name, position) & called(name, position))
            if solenoid:
                hints.implies(stroke & ~fed(switch, position), there)
