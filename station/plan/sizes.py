"""The times that suit a railway of each size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Size:
    metres: float  # for each of a park railway's
    seconds: float
    timing: dict[str, str]
    crossing: dict[str, str]
    gates: dict[str, str]


SIZES = {
    "model": Size(
        1 / 40,
        1 / 4,
        {"release": "5 s", "throw": "2 s", "loss_of_shunt": "1 s"},
        {"stick_time": "1 min", "least_warning": "5 s"},
        {"gate_delay": "3 s", "gate_travel": "2 s", "least_gates_down": "0 s"},
    ),
    "park": Size(
        1,
        1,
        {"release": "20 s", "throw": "3 s", "loss_of_shunt": "2 s"},
        {"stick_time": "2 min", "least_warning": "15 s"},
        {"gate_delay": "3 s", "gate_travel": "5 s", "least_gates_down": "3 s"},
    ),
    "full-size": Size(20, 4, {"release": "3 min", "throw": "14 s", "loss_of_shunt": "5 s"}, {}, {}),
}
