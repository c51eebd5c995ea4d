import json

from support.probe import logged

from binderpy import Intent, PackageManager


def test_every_enabled_service_of_real_manifests_can_be_bound(device, shared):
    corpus = shared / "corpus" / "manifests"
    packages, installed, bound = device.context.get_package_manager(), [], 0
    for index, (file, facts) in enumerate(
        json.loads((corpus / "expected.json").read_text()).items()
    ):
        named = None if facts["package"] else f"com.example.app{index}"
        package = device.install(corpus / file, package=named, stand_ins=True)
        installed.append(package)
        for info in packages.get_package_info(package, PackageManager.GET_SERVICES).services or ():
            binder = device.bind(Intent().set_component(info.get_component_name()))
            is_job = info.permission == "android.permission.BIND_JOB_SERVICE"
            descriptor = "android.app.job.IJobService" if is_job else info.name
            assert binder.get_interface_descriptor() == descriptor
            device.unbind(binder)
            bound += 1
        device.context.get_system_service("activity").force_stop_package(package)
    assert bound > 100
    assert any("Application.onCreate in " in text for text in logged(device, "StandIn"))
    for package in installed:
        device.uninstall(package)
