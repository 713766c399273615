"""What routes ask FastAPI for."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response

from spectrod.commands.settings import Changes
from spectrod.errors import Refused
from spectrod.journal.actor import Actor, person
from spectrod.station.station import Station
from spectrod.strict_json import encode
from spectrod.web.access import accounts_of, may_change_settings, session_of


async def _station(request: Request) -> Station:
    station: Station = request.app.state.station
    return station


async def _actor(request: Request) -> Actor:
    actor: Actor = request.state.actor
    return actor


async def _changes(request: Request) -> Changes:
    changes: Changes | None = request.app.state.changes
    if changes is None:
        raise Refused("The program that runs this station takes no new settings while it runs.")
    return changes


async def require_role(request: Request) -> None:
    """Hold a request against the table of roles. Every route depends on this, before all else."""
    request.state.role = None
    if not (accounts := accounts_of(request)):
        return
    if session := session_of(request):
        request.state.actor = person(session.name)
        request.state.role = accounts.find(session.name)["role"]
        if request.method not in ("GET", "HEAD"):  # An open page reads by itself.
            session.touch()
    elif request.state.is_a_program:
        request.state.role = accounts.settings.token_role
    accounts.require(f"{request.method} {request.scope['route'].path}", request.state.role)


async def require_settings_rights(request: Request) -> None:
    if not may_change_settings(request):
        raise HTTPException(403, "The settings can be seen and changed only at the station's own PC.")


TheChanges = Annotated[Changes, Depends(_changes)]
TheStation = Annotated[Station, Depends(_station)]
TheActor = Annotated[Actor, Depends(_actor)]


def as_stored(value: Any) -> Response:
    """Answer with records exactly as they are. A response model would drop the keys it does not list."""
    return Response(encode(value), media_type="application/json")
