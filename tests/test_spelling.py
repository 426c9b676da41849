"""A suggestion never points at the opposite meaning."""

import pytest

from station.errors import suggest

OPPOSITES = [
    ("red", "proceed"),
    ("lock", "unlock"),
    ("locked", "unlocked"),
    ("block", "unblock"),
    ("cut-in", "cut-out"),
    ("occupy", "unoccupy"),
    ("occupied", "not-occupied"),
    ("active", "inactive"),
    ("east", "west"),
    ("east-aden", "west-aden"),
    ("inputs", "outputs"),
    ("release", "restore"),
    ("26L", "26R"),
    ("1.NWP", "1.RWP"),
    ("1.motor-normal", "1.motor-reverse"),
    ("main-street.gates-up", "main-street.gates-down"),
    ("single.tx-ask", "single.rx-ask"),
    ("lamp-on", "lamp-off"),
    ("2R.red", "2R.green"),
]
BOTH_WAYS = [*OPPOSITES, *(pair[::-1] for pair in OPPOSITES)]


@pytest.mark.parametrize(("typed", "opposite"), BOTH_WAYS)
def test_a_word_is_never_taken_for_its_opposite(typed, opposite):
    assert suggest(typed, [opposite], "None is like it.") == "None is like it."


@pytest.mark.parametrize(("intended", "opposite"), BOTH_WAYS)
def test_no_dropped_or_doubled_letter_leads_to_the_opposite_alone(intended, opposite):
    for at in range(len(intended)):
        for slip in (intended[:at] + intended[at + 1 :], intended[: at + 1] + intended[at:]):
            assert suggest(slip, [opposite, intended]) != f"Did you mean {opposite}?", slip


@pytest.mark.parametrize(
    ("typed", "known", "remedy"),
    [
        ("unlok", "lock unlock", "Did you mean unlock?"),
        ("unlok", "lock", "Choose from lock."),
        ("wets-aden", "east-aden", "Choose from east-aden."),
        ("cut-on", "cut-in cut-out", "Did you mean cut-in or cut-out?"),
        ("unlocked", "locked free", "Did you mean free?"),
        ("nromal", "normal reverse", "Did you mean normal?"),
        ("nonstop", "non-stop stopped", "Did you mean non-stop?"),
        ("26LA", "26L 26R", "Did you mean 26L?"),
    ],
)
def test_what_is_suggested(typed, known, remedy):
    assert suggest(typed, known.split()) == remedy
