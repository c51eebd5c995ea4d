"""The pytest plugin: a fresh device for each test.

`plugin` has the hooks and the fixture. `run` prepares one test and checks its device afterwards,
`report` explains a failure, and `sweep` runs a test again for each of its `kill_points`.
"""
