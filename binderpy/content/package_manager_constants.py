from binderpy.content.package_manager import PackageManager as PackageManagerConstants

__all__ = ["PackageManagerConstants"]
