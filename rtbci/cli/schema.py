"""Print the JSON Schema of protocols, rigs or studies, for an editor's completion."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("what", choices=("protocol", "rig", "study"))


def main(args: Namespace) -> None:
    import json

    from rtbci.config.schema import json_schema
    from rtbci.config.settings import Settings
    from rtbci.protocol.load import Protocol
    from rtbci.rig import Rig
    from rtbci.study.design import StudyDesign

    models: dict[str, type[Settings]] = {"protocol": Protocol, "rig": Rig, "study": StudyDesign}
    print(json.dumps(json_schema(models[args.what]), indent=1))
