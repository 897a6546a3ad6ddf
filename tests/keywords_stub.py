"""Write the keywords that editors show, from the settings. Run `python -m tests.keywords_stub` after changing one."""

import re
import textwrap
from pathlib import Path

from streetroute.model import settings
from streetroute.model.settings import groups

PATH = Path(settings.__file__).with_name("keywords.pyi")
HEAD = '''"""The settings as keywords, for editors. `python -m tests.keywords_stub` writes this file."""

from datetime import date, time
from os import PathLike
from typing import Literal, TypedDict
'''
GROUPS = [kind for kind in vars(groups).values() if isinstance(kind, type) and kind.__module__ == groups.__name__]


def hint(name, field):
    """What a caller may give, which is more than the setting holds in the end."""
    text = str(field.annotation.__name__ if type(field.annotation) is type else field.annotation)
    kinds = [word for word in ("bool", "int", "float") if re.search(rf"(^|[\[ ]){word}\b", text)]
    if "tuple" in text:
        kinds = ["tuple[float, float]", "str"]
    if "dict" in text:
        kinds = ["dict[str, str]"]
    if words := re.search(r"Literal\[.*?\]", text):
        kinds.append(words[0].replace("'", '"'))
    if name in settings.LIMITS_TO_LIFT:
        kinds.append('Literal["none"]')
    if "Path" in text:
        kinds += ["str", "PathLike[str]"]
    if field.json_schema_extra["unit"] == "TIME":
        kinds = ["str", "float", "date", "time"]
    return " | ".join([*(kinds or ["str"]), "None"])


def keywords_of(group):
    yield f"\nclass _{group.__name__}(TypedDict, total=False):"
    for name, field in group.model_fields.items():
        meaning = re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", field.description)
        default = "" if field.default in (None, {}) else f" Default: {field.default!r}."
        yield f"    {name}: {hint(name, field)}"
        yield textwrap.fill(f'"""{meaning}{default}"""', 120, initial_indent="    ", subsequent_indent="    ")


def stub():
    lines = [line for group in GROUPS for line in keywords_of(group)]
    lines.append("")
    for kind in (settings.PlanSettings, settings.SimulationSettings, settings.DispatcherSettings):
        lines.append(f"class {kind.__name__.replace('Settings', 'Keywords')}(")
        lines += [f"    _{group.__name__}," for group in GROUPS if issubclass(kind, group)]
        lines.append("): ...")
    return HEAD + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(stub(), "utf-8")
