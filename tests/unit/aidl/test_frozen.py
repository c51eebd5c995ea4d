from binderpy import aidl


def freeze(folder, name, version, text):
    root = folder / "aidl_api" / name / str(version)
    (root / name).mkdir(parents=True)
    (root / name / "IHal.aidl").write_text(f"package {name}; {text}")
    (root / ".hash").write_text(f"older\r\n{name}{version}\r\n")
    return root


def test_each_frozen_interface_has_its_own_version_and_hash(tmp_path):
    roots = [
        freeze(tmp_path, "a", 2, "interface IHal { b.IHal open(); }"),
        freeze(tmp_path, "b", 5, "interface IHal {}"),
    ]
    loaded = [aidl.load(name, roots) for name in ("a.IHal", "b.IHal")]
    assert [(each.VERSION, each.HASH) for each in loaded] == [(2, "a2"), (5, "b5")]
    assert aidl.load("a.IHal", roots, version=3).VERSION == 3
    (roots[0] / ".hash").write_text("edited\n")
    assert aidl.load("a.IHal", roots).HASH == "edited"
