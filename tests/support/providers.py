"""The rules for providers, in the pretend world of `support.am`."""

from support.components import ComponentWorld, activity

EXPORTED = 'android:exported="true"'


def provider(name="P", attributes=EXPORTED, children="", authority="a"):
    return (
        f'<provider android:name=".{name}" android:authorities="{authority}" {attributes}>'
        f"{children}</provider>"
    )


class ProviderWorld(ComponentWorld):
    def __init__(self, root):
        super().__init__(root)
        self.providers, self.grants = self.managers.providers, self.managers.uri_grants
        self.answers = []  # What waiting clients were told.

    def client(self, package="com.b", components="", top="", **options):
        """Install an app, and return its process, which runs a started service."""
        service = f'<service android:name=".S" {EXPORTED}/>'
        self.install(package, service + activity("A") + components, top, **options)
        self.start(f"{package}/.S", foreground=options.get("target_sdk", 0) > 25)
        return self.named(package)

    def get(self, by=None, stable=True, authority="a"):
        client = (by or self.shell).record
        get = self.providers.get_content_provider_locked
        return self.run(get(client, authority, stable, self.answers.append))

    def put_back(self, holder, stable=True):
        self.run(self.providers.remove_content_provider_locked(holder.connection, stable))

    def adj_of(self, name="com.a"):
        return self.processes.priority(self.named(name).record).adj
