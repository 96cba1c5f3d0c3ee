"""The plant file's [storage.influxdb] table."""

import re
from typing import Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, field_validator, model_validator

from adapters.settings import Settings


class InfluxSettings(Settings):
    """Where InfluxDB is. Secrets are given as the names of environment variables."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: str
    database: str
    org: str | None = None
    retention_policy: str | None = None
    token_env: str | None = None
    username: str | None = None
    password_env: str | None = None
    timeout_s: float = Field(default=10.0, gt=0, le=3600)

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str) -> str:
        if "@" in url or "?" in url or "#" in url:
            raise ValueError("give only the server's address; credentials go in token_env or username and password_env")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or " " in url or not url.isprintable():
            raise ValueError("expected an address such as http://127.0.0.1:8086")
        return url.rstrip("/")

    @field_validator("database", "retention_policy")
    @classmethod
    def _folder_name(cls, name: str | None) -> str | None:
        if name is not None and (not name.strip(".") or not name.isprintable() or "/" in name or "\\" in name):
            raise ValueError("InfluxDB needs a name of printable characters, with no slash or backslash")
        return name

    @field_validator("token_env", "password_env")
    @classmethod
    def _variable_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ValueError("give the name of an environment variable, such as INFLUX_SECRET, not the secret itself")
        return name

    @model_validator(mode="after")
    def _one_way_to_sign_in(self) -> Self:
        if self.token_env and self.password_env:
            raise ValueError("give token_env (InfluxDB 2 and 3) or password_env (InfluxDB 1), not both")
        if bool(self.username) != bool(self.password_env):
            raise ValueError("username and password_env go together; give both or neither")
        return self
