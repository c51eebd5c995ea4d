"""A manifest's <queries>: the other packages that its app asks to see."""

from typing import NamedTuple

from binderpy.content.intent_filter import IntentFilter
from binderpy.content.uri import Uri
from system_server.pm.attributes import Attributes
from system_server.pm.failures import PackageFailure
from system_server.pm.xml_reader import Element

ANY = "*"


class IntentQuery(NamedTuple):
    """An <intent>. It is matched as an Intent is, but with wildcards, and whatever the path."""

    action: str | None
    categories: list[str]
    mime_type: str | None
    scheme: str | None
    host: str | None

    def matches(self, offered: IntentFilter, ignored_actions: set[str]) -> bool:
        actions = set(offered.actions) - ignored_actions
        return (
            (self.action is None or self.action in actions or (self.action == ANY and any(actions)))
            and self._matches_type(offered)
            and self._matches_uri(offered)
            and offered.match_categories(self.categories) is None
        )

    def _matches_type(self, offered: IntentFilter) -> bool:
        return offered.has_data_type(self.mime_type) if offered.types else self.mime_type is None

    def _matches_uri(self, offered: IntentFilter) -> bool:
        if not offered.schemes:
            return self.scheme in ((None, "content", "file", ANY) if offered.types else (None,))
        if self.scheme != ANY and (self.scheme or "") not in offered.schemes:
            return False
        if not offered.authorities:
            ssp = f"//{self.host}/*" if self.host else "/*"
            patterns = offered.scheme_specific_parts
            return not patterns or any(pattern.match(ssp) for pattern in patterns)
        portless = IntentFilter()
        for host, _ in offered.authorities:
            portless.add_data_authority(host)
        return self.host == ANY or (
            self.host is not None
            and portless.match_data_authority(Uri.parse(f"//{self.host}")) >= 0
        )


class Queries(NamedTuple):
    packages: set[str]
    authorities: set[str]
    intents: list[IntentQuery]
    # An install fails with the first of these. A boot skips them, so that a stored app still runs.
    malformed: list[PackageFailure]


def parse_queries(read: Attributes, manifest: Element) -> Queries:
    queries = Queries(set(), set(), [], [])
    for element in (child for each in manifest.find_all("queries") for child in each.children):
        try:
            if element.tag == "package":
                queries.packages.add(read.required(element))
            elif element.tag == "provider":
                queries.authorities.update(read.required(element, "authorities").split(";"))
            elif element.tag == "intent":
                queries.intents.append(_intent(read, element))
        except PackageFailure as failure:
            queries.malformed.append(failure)
    return queries


def _intent(read: Attributes, element: Element) -> IntentQuery:
    def only(tag: str, attribute: str, what: str) -> str | None:
        values = {read.text(child, attribute) for child in element.find_all(tag)} - {None}
        if len(values) > 1:
            raise read.fail(element, f"intent tag may have at most one {what}: write two <intent>s")
        return next(iter(values), None)

    action = only("action", "name", "action")
    mime_type = only("data", "mimeType", "data type")
    scheme, host = only("data", "scheme", "data scheme"), only("data", "host", "data host")
    if not (action or mime_type or scheme):
        raise read.fail(element, "intent tags must contain either an action or data")
    if mime_type and not scheme:
        scheme, host = "content", ANY
    categories = [read.required(child) for child in element.find_all("category")]
    return IntentQuery(action, categories, mime_type, scheme, host)
