"""Writes the machine in AIGER form, so that another model checker can give a second opinion."""

from collections.abc import Iterable

from station.proof.engine.gates import YES, Machine
from station.proof.subject import Subject


def aiger_of(subject: Subject, helpers: Iterable[int], as_text: bool = False) -> bytes:
    """One output, true when a claim is broken. Helper invariants count as claims: the checker need trust none."""
    machine = subject.machine
    faults = [subject.model.unsettled, *subject.broken.values(), *(-helper for helper in helpers)]
    manner = subject.manner(machine.cone(faults))
    real_so_far = -machine.latch()
    real = machine.all((real_so_far, *manner.always))
    machine.next[-real_so_far] = -real
    names = {variable: name for name, variable in subject.model.inputs.items()}
    return write(machine, machine.all((real, machine.any(faults))), names, as_text)


def write(machine: Machine, bad: int, names: dict[int, str], as_text: bool = False) -> bytes:
    cone = machine.cone([bad])
    inputs = [v for v in cone if not machine.feeds[v] and v not in machine.next] or [machine.free()]
    latches = [v for v in cone if v in machine.next] or [machine.latch()]  # some checkers want one of each
    code = {YES: 1} | {variable: 2 * number for number, variable in enumerate((*inputs, *latches), 1)}
    ands: list[tuple[int, int, int]] = []

    def coded(literal: int) -> int:
        return code[abs(literal)] ^ (literal < 0)

    for gate in (variable for variable in cone if machine.feeds[variable]):
        joined, *others = map(coded, machine.feeds[gate])
        for other in others:
            ands.append((2 * (len(inputs) + len(latches) + len(ands) + 1), max(joined, other), min(joined, other)))
            joined = ands[-1][0]
        code[gate] = joined

    counts = (len(inputs) + len(latches) + len(ands), len(inputs), len(latches), 1, len(ands))
    lines = [f"{'aag' if as_text else 'aig'} {' '.join(map(str, counts))}"]
    lines += [str(code[variable]) for variable in inputs] * as_text
    lines += [f"{code[latch]} " * as_text + str(coded(machine.next[latch])) for latch in latches]
    lines += [str(coded(bad))] + [" ".join(map(str, gate)) for gate in ands] * as_text
    packed = b"" if as_text else b"".join(_packed(out - high) + _packed(high - low) for out, high, low in ands)
    symbols = [f"i{number} {names[variable]}" for number, variable in enumerate(inputs) if variable in names]
    return "\n".join(lines).encode() + b"\n" + packed + "\n".join([*symbols, "o0 breach", ""]).encode()


def _packed(number: int) -> bytes:
    digits = bytearray()
    while number > 0x7F:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes(digits) + bytes([number])
