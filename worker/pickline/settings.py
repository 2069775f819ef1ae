"""Settings, from PICKLINE_* environment variables."""

import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import SplitResult, parse_qs, quote, unquote, urlsplit

from pydantic import Field, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from pickline.errors import BadInput, ServiceUnavailable

_SCHEMES = {
    "redis_url": ("redis", "rediss"),
    "database_url": ("sqlite", "postgresql", "postgresql+psycopg", "postgres"),
}


class Settings(BaseSettings):
    """docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="PICKLINE_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default=Path("~/.pickline"))
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    redis_server: str | None = None
    lease_seconds: Annotated[float, Field(ge=1)] = 15
    line_lease_seconds: Annotated[float, Field(ge=1)] = 5
    visibility_timeout: Annotated[float, Field(ge=1)] = 15
    shutdown_seconds: Annotated[float, Field(ge=0)] = 5
    max_attempts: Annotated[int, Field(ge=1)] = 3
    memory_limit_mb: Annotated[int, Field(ge=1)] = 8192
    decisions_kept: Annotated[int, Field(ge=1)] = 10_000
    result_copies: Literal["awaited", "all"] = "awaited"
    result_copy_seconds: Annotated[int, Field(ge=1)] = 3600
    task_events: bool = False
    metrics_port: Annotated[int, Field(ge=1, le=65535)] | None = None
    metrics_host: str = "127.0.0.1"
    log_format: Literal["json", "text"] | None = None
    token: SecretStr | None = None
    floor_token: SecretStr | None = None
    web_url: Annotated[str, Field(pattern=r"^https?://[^/?#\s]+$")] | None = None

    @classmethod
    def load(cls, **given: Any) -> Self:
        """The environment's settings, with those given, unless None, in their place."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            message = fault["msg"].removeprefix("Value error, ")
            raise BadInput(f"PICKLINE_{str(fault['loc'][0]).upper()}: {message}") from None

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        """A user may have no home directory, which matters only once the home is used."""
        try:
            return home.expanduser().absolute()
        except RuntimeError:
            return home

    @field_validator("token", "floor_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not re.fullmatch(r"[A-Za-z0-9._~+/=-]+", token.get_secret_value()):
            raise ValueError("expected letters and digits, as `openssl rand -hex 24` gives them")
        return token

    @field_validator("database_url", "redis_url")
    @classmethod
    def _well_formed(cls, secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        """A URL that is misread shows parts of its password in other libraries' errors."""
        if secret is None:
            return None
        schemes = _SCHEMES[str(info.field_name)]
        if secret.get_secret_value().startswith(("sentinel:", "redis+sentinel:")):
            raise ValueError(
                "pickline does not ask Sentinel; give the redis:// URL of a proxy that follows "
                "the primary, as docs/operations.md shows"
            )
        try:
            url = _split(secret.get_secret_value())
            stray = url.netloc.count("@") > 1 or "@" in url.path + url.fragment
            hosts = _hosts(url)
            stray |= len(hosts) > 1 and info.field_name == "redis_url"
            stray |= any(host.port == 0 for host in hosts)
            sound = url.scheme in schemes and (url.scheme == "sqlite" or not stray)
        except ValueError:
            sound = False
        if not sound:
            starts = " or ".join(f"{scheme}://" for scheme in schemes[:2])
            raise ValueError(f"expected a {starts} URL, with the password percent-encoded")
        return secret

    @property
    def folder(self) -> Path:
        """The home, for those who are about to use it."""
        if not self.home.is_absolute():
            raise BadInput(
                f"PICKLINE_HOME: there is no home directory for {self.home}. Set it to a folder, "
                "or set PICKLINE_DATABASE_URL and PICKLINE_REDIS_URL and run `pickline worker`."
            )
        return self.home

    def make_folder(self) -> Path:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise BadInput(
                f"PICKLINE_HOME: cannot write in {self.home}: {error.strerror}. "
                "Set it to a folder that this user can write."
            ) from None
        return self.folder

    @property
    def redis_url_file(self) -> Path:
        return self.folder / "redis.url"

    def database(self) -> str:
        if self.database_url is None:
            return f"sqlite:///{quote(str(self.folder / 'pickline.db'))}"
        url = self.database_url.get_secret_value()
        url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
        return url if url.startswith("sqlite") else _with_hosts_in_query(url)

    def redis(self) -> str:
        if self.redis_url:
            return self.redis_url.get_secret_value()
        try:
            return self.redis_url_file.read_text().strip()
        except OSError:
            raise self.not_running() from None

    def not_running(self) -> ServiceUnavailable:
        return ServiceUnavailable(
            f"No pickline service is running in {self.home}. Start one with `pickline up`, or set "
            "PICKLINE_HOME, or PICKLINE_DATABASE_URL and PICKLINE_REDIS_URL, to reach another."
        )

    def redact(self, text: str) -> str:
        """The text without any password."""
        text = re.sub(r"(://[^:/@\s]*:)[^@\s]+@", r"\1***@", text)
        text = re.sub(r"(password=)[^&\s]+", r"\1***", text)
        for secret in (self.database_url, self.redis_url):
            url = _split(secret.get_secret_value() if secret else "")
            for password in (url.password or "", *parse_qs(url.query).get("password", ())):
                # Blanking a short word wherever it stands would show what it is.
                if len(password) >= 10:
                    text = text.replace(password, "***").replace(unquote(password), "***")
        return text


def _split(url: str) -> SplitResult:
    """Like `urlsplit`, which refuses a list of hosts that has an IPv6 address."""
    if found := re.match(r"(\w[\w+]*://)([^/?#]*)(.*)", url, re.DOTALL):
        return urlsplit(f"{found[1]}host{found[3]}")._replace(netloc=found[2])
    return urlsplit(url)


def _hosts(url: SplitResult) -> list[SplitResult]:
    return [urlsplit(f"//{host}") for host in url.netloc.rpartition("@")[2].split(",")]


def _with_hosts_in_query(text: str) -> str:
    """libpq takes several hosts as `host1:port1,host2:port2`, and SQLAlchemy only in the query."""
    url = _split(text)
    hosts = _hosts(url)
    if len(hosts) == 1:
        return text
    names = ",".join(host.hostname or "" for host in hosts)
    ports = ",".join(str(host.port or 5432) for host in hosts)
    query = "&".join(filter(None, [f"host={names}", f"port={ports}", url.query]))
    user, at, _ = url.netloc.rpartition("@")
    return f"{url.scheme}://{user}{at}{url.path}?{query}"
