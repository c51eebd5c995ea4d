"""`amctl new`: writes an app that passes its test, from nothing or from a real project's files."""
