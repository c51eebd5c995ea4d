"""The pytest plugin: a fresh device for each test.

`plugin` has the hooks and the fixture. `run` prepares one test and checks its device afterwards,
and `report` explains a failure. `reruns` runs a test many times: `sweep` for each of its
`kill_points`, and `exploration` for each of its `schedules`.
"""
