from binderpy.aidl import framework


def test_the_committed_code_for_the_systems_interfaces_is_fresh():
    wanted, present = framework.generate(), framework.committed()
    stale = [path.name for path in {*wanted, *present} if wanted.get(path) != present.get(path)]
    assert wanted
    assert stale == [], "run `make generate`"
