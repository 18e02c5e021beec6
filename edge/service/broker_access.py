"""Who may use the embedded broker. amqtt loads this module by its name."""

from typing import Any

from amqtt.plugins.base import BaseAuthPlugin


class Anyone(BaseAuthPlugin):  # type: ignore[misc]
    """amqtt's AnonymousAuthPlugin does the same, but brings a megabyte of password hashing."""

    async def authenticate(self, *, session: Any) -> bool:
        session.is_anonymous = True  # so nothing is queued for it while it is away
        return True
