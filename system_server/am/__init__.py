"""The activity manager: which processes run, and which components live in them.

`activity_manager_service` takes the Binder calls and `system_host` does the I/O. The folders hold
rules, which do no I/O but oneway calls. Start reading at `services/active_services.py`.
"""
