"""Decides whether a control from the broker may reach the interlocking, which then judges it afresh."""

from collections.abc import Callable

from station.link.mqtt.guards import BRIEF_TOKEN, TOKEN, Allowance, Tokens, UsedIds, digest
from station.link.mqtt.messages import ControlRequest
from station.link.security.secrets import Credentials

CONTROLS_PER_S = 100
CONTROL_BURST = 500
REMEMBERED_IDS = 10_000  # far more than the rate lets through in a token's life


class Gate:
    def __init__(self, station: str, credentials: Credentials, is_restrictive: Callable[[str], bool]) -> None:
        self._tokens = {"token": Tokens(TOKEN), "brief_token": Tokens(BRIEF_TOKEN)}
        self._station, self._credentials, self._is_restrictive = station, credentials, is_restrictive
        self._allowance = Allowance(CONTROLS_PER_S, CONTROL_BURST)
        # Apart, because `cancel` has no rate limit: a flood of them must not wash out the others' ids.
        self._ids, self._restrictive_ids = UsedIds(REMEMBERED_IDS), UsedIds(REMEMBERED_IDS)

    def issue(self, now_s: float) -> dict[str, str]:
        """The fields for a state that is being published now."""
        return {field: tokens.issue(now_s) for field, tokens in self._tokens.items()}

    def is_fresh(self, token: object, now_s: float) -> bool:
        return isinstance(token, str) and any(tokens.is_fresh(token, now_s) for tokens in self._tokens.values())

    def refusal(self, request: ControlRequest, now_s: float, swamped: bool = False) -> str | None:
        """Why the control may not pass. If it may, its id is now spent, whatever the interlocking says."""
        token = request.token if isinstance(request.token, str) else ""
        signature = request.signature or ""
        if forged := self._credentials.verify(self._station, request.id, token, request.control, signature):
            return forged
        id = digest(request.id)
        if id in self._ids or id in self._restrictive_ids:
            return "this id has been used, and an id acts once: give each control a new one"
        if self._is_restrictive(request.control):
            self._restrictive_ids.add(id)
            return None
        if not token:
            return "the control has no token: quote the one in the latest state"
        if not self.is_fresh(token, now_s):
            return "the control came too late: this run has published no such token lately. Quote the latest state's"
        if swamped:
            return "too many controls: they are coming faster than this station can judge them"
        if not self._allowance.take(now_s):
            return f"too many controls: the limit is {CONTROLS_PER_S} a second"
        self._ids.add(id)
        return None
