"""Which Neo4j to talk to: the one named by arguments, by `NEO4J_*`, or else the local one."""

import os
from dataclasses import dataclass, field
from typing import Any

import neo4j
from neo4j.exceptions import AuthError, ClientError, ConfigurationError, DriverError

from coterie.errors import InputError, ServerError
from coterie.server.home import USER, Home


class WrongPasswordError(ServerError):
    """The server is up, and refuses the credentials."""


@dataclass(frozen=True)
class Target:
    uri: str
    auth: Any = field(repr=False)
    database: str | None = None

    @classmethod
    def find(
        cls,
        uri: str | None = None,
        user: str | None = None,
        password: str | None = None,
        database: str | None = None,
    ) -> "Target":
        home = Home()
        local = home.settings()
        uri = uri or os.getenv("NEO4J_URI") or local.uri
        # The local server's password goes to no other server.
        is_local = (
            uri.partition("://")[2].replace("localhost", "127.0.0.1")
            == (local.uri.partition("://")[2])
        )
        password = password or (home.password() if is_local else os.getenv("NEO4J_PASSWORD"))
        auth = (user or os.getenv("NEO4J_USERNAME") or USER, password) if password else None
        return cls(uri, auth, database or os.getenv("NEO4J_DATABASE"))

    def unconnected_driver(self) -> neo4j.Driver:
        """A driver that logs in when it is first used."""
        try:
            return neo4j.GraphDatabase.driver(
                self.uri,
                auth=self.auth,
                telemetry_disabled=True,
                connection_timeout=10,
                liveness_check_timeout=2,  # Neo4j may have restarted while a connection was idle
                max_transaction_retry_time=10,
                initial_retry_delay=0.1,
            )
        except (ConfigurationError, ValueError) as error:
            raise InputError(
                f"'{self.uri}' is no Neo4j address ({error}). Write it as bolt://host:7687."
            ) from None

    def driver(self) -> neo4j.Driver:
        """A driver that has logged in."""
        driver = self.unconnected_driver()
        try:
            driver.verify_connectivity()
        except (ClientError, DriverError, ValueError, OSError) as error:
            driver.close()
            if "RateLimit" in getattr(error, "code", ""):
                raise WrongPasswordError(
                    f"Neo4j at {self.uri} has locked the account for some seconds, after several "
                    "wrong passwords in a row. Stop whatever still sends an old one, check "
                    "NEO4J_PASSWORD, and try again."
                ) from None
            if isinstance(error, AuthError):
                raise WrongPasswordError(
                    f"Neo4j at {self.uri} refused the user or the password. Set NEO4J_PASSWORD "
                    "to the right one; for the local server, unset it to use the one it keeps."
                ) from None
            raise ServerError(
                f"No Neo4j answers at {self.uri}. Start the local one with `coterie up`, "
                "or name another with NEO4J_URI."
            ) from None
        return driver
