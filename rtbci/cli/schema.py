"""Print the JSON Schema of protocols or rigs, for an editor's completion."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("what", choices=("protocol", "rig"))


def main(args: Namespace) -> None:
    import json

    from rtbci.config.schema import json_schema
    from rtbci.protocol.load import Protocol
    from rtbci.rig import Rig

    print(json.dumps(json_schema(Protocol if args.what == "protocol" else Rig), indent=1))
