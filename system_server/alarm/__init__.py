"""The alarm manager. `alarms.py` has its rules, and AlarmManagerService takes the Binder calls."""
