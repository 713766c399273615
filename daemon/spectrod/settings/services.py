"""From an address of Apprise to the service that it names. Apprise is imported only then."""

import logging
import re
from collections.abc import Callable
from typing import TYPE_CHECKING
from urllib.parse import unquote

from spectrod.errors import BadInput

if TYPE_CHECKING:
    from apprise import NotifyBase

# Such options make Apprise read a file of this PC, which a form must not be able to send anywhere.
_NAMES_A_FILE = re.compile(r"[?&;]\s*(template|pgp(key|pub|prv)|\w*file)\s*=[^&;]*[./\\]", re.I)
_APOSTROPHE_IN_RECIPIENT = re.compile(r"([?&;](to|b?cc)=[^&;]*|@[^/?]*/[^?]*)'", re.I)


def load_service(address: str, mistake: Callable[[str], BadInput]) -> "NotifyBase":
    """Return the service, without contacting it. No error quotes the address."""
    # Apprise's log holds hosts, recipients and, from a mistyped address, passwords.
    logging.getLogger("apprise").propagate = False
    logging.getLogger("urllib3").propagate = False
    import apprise

    if _NAMES_A_FILE.search(unquote(address)):
        raise mistake("names a file, which an alert may not read. Leave that option out.")
    # After a redirect, a sign-in page's 200 would count as delivered.
    asset = apprise.AppriseAsset(app_id="spectrod", app_desc="spectrod", http_redirects=False)
    try:
        service = apprise.Apprise.instantiate(address, asset=asset)
    except Exception:
        service = None
    if service is None:
        raise mistake(
            "is not the address of a known service, or a part of it is missing. Copy it again, whole. "
            "A program of your own takes a webhook instead."
        )
    if service.protocol == "mailto" and _APOSTROPHE_IN_RECIPIENT.search(unquote(address)):
        # Apprise would send o'brien@… to brien@…
        raise mistake("has a recipient with an apostrophe, which would be cut off there. Send it by mail.")
    return service
