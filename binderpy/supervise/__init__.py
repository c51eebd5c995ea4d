"""How a parent forks, logs, signals and reaps its children. init and the zygote share it."""
