"""Why an install or an uninstall did not happen."""

from binderpy.content.install_failure import InstallCode


class PackageFailure(Exception):
    """Its text is what Android's pm prints: `Failure [CODE: detail]`."""

    def __init__(self, code: InstallCode, detail: str) -> None:
        super().__init__(f"Failure [{code.name}: {detail}]")
        self.code, self.detail = code, detail
