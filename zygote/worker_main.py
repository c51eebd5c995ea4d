"""What a multiprocessing worker runs first, when it is no fork of the app that started it.

The `spawn` and `forkserver` methods begin with a new interpreter, and run their parent's main
module in it. In a child of the zygote, this module stands for the main module.
"""

from binderpy.app.runtime import user_code
from binderpy.supervise import line_coverage

user_code.install()
line_coverage.record_if_wanted()
