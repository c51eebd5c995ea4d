"""`amctl install` and `amctl uninstall`."""

import sys

from binderpy.amctl.usage import Parser, name_and_value
from binderpy.content import package_installer
from binderpy.content.package_manager import package_service


def install(argv: list[str]) -> None:
    parser = Parser(
        "install",
        "Install the app in a folder, or replace it. Its code stays where it is.",
        """
        amctl install ./echo
        amctl install --package com.example.app --target-sdk 34 --stand-ins app/src/main
        """,
    )
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="holds AndroidManifest.xml; or the manifest itself")
    add("--package", metavar="NAME", help="the app's name, where the manifest has none or another")
    add("--target-sdk", type=int, metavar="N", help="default: the manifest's, else 34 or 25")
    add("--stand-ins", action="store_true", help="run a logging stand-in for each missing class")
    add("-g", "--grant", action="store_true", help="grant every runtime permission it requests")
    add("--signer", metavar="NAME", help="apps of one signer share signature permissions")
    add(
        "--placeholder",
        type=name_and_value,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="fill in ${NAME}, or a resource such as @bool/name",
    )
    add("-r", action="store_true", help="replace the app, which is the default")
    args = parser.parse_args(argv)
    if args.target_sdk is not None and not 1 <= args.target_sdk <= package_installer.MAX_TARGET_SDK:
        parser.error(f"--target-sdk takes an API level such as 34, not {args.target_sdk}")
    result = package_installer.install(
        args.folder,
        package=args.package,
        target_sdk=args.target_sdk,
        stand_ins=args.stand_ins,
        grant=args.grant,
        signer=args.signer,
        placeholders=dict(args.placeholder),
    )
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if note := package_service().explain_target_sdk(result.package_name):
        print(f"note: {note}; to choose another, use --target-sdk", file=sys.stderr)
    print("Success")


def uninstall(argv: list[str]) -> None:
    parser = Parser(
        "uninstall",
        "Stop an app, forget it and delete its data. Its folder is left alone.",
        "amctl uninstall com.example.echo",
    )
    parser.add_argument("package", metavar="PACKAGE")
    parser.add_argument("-k", "--keep-data", action="store_true", help="keep its data and its uid")
    args = parser.parse_args(argv)
    package_installer.uninstall(args.package, args.keep_data)
    print("Success")
