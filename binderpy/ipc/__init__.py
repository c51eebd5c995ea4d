"""The client of the driver: ProcessState, IPCThreadState and BinderProxy."""
