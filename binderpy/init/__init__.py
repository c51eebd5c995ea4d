"""init: the first process of a device, and the parent of its daemons.

`init` runs one loop on one thread. `system_processes` starts the four processes that a device
needs, and finds which of them died first. `daemons` runs the user's programs. Both fork through
`binderpy.supervise`. `vendor` adds what a vendor folder holds: the services and actions of `.rc`
files (`rc/`), and the HALs that VINTF files declare. `property_service` keeps the properties.
"""
