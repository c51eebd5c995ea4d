"""Why an install or an uninstall did not happen."""

from binderpy.content.install_failure import InstallCode
from binderpy.wire.exceptions import ServiceSpecificException


class PackageFailure(ServiceSpecificException):
    """Its text is what Android's pm prints: `Failure [CODE: detail]`."""

    def __init__(self, code: InstallCode, detail: str) -> None:
        super().__init__(code, f"Failure [{code.name}: {detail}]")
        self.detail = detail
