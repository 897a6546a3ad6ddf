"""The public surface of whichever streetroute is imported, as plain data. `python -m tests.surface` prints it."""

import dataclasses
import inspect
import json

import typer.main

import streetroute

# Of these classes only the parts that the manual names are public.
PARTS = {
    "Dispatcher": "__init__ request queue offer_batch accept decline cancel advance finish next_stops position",
    "Network": "stop_count matrix save to_networkx",
    "Result": "summary riders stops legs geojson save",
    "StudyResult": "runs fleets",
}


def arguments(function):
    """Each argument as [name, how it is passed, its default]."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "given"

    return [[p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()]


def names():
    found = {}
    for name in streetroute.__all__:
        value = getattr(streetroute, name)
        found[name] = []
        if inspect.isfunction(value) or (dataclasses.is_dataclass(value) and name not in PARTS):
            found[name] = arguments(value)
        if inspect.isclass(value) and issubclass(value, BaseException):
            found[name] = [[base.__name__, "BASE", "given"] for base in value.__mro__]
        elif inspect.isclass(value):
            own = (part for part in vars(value) if not part.startswith("_") or part == "__init__")
            for part in PARTS[name].split() if name in PARTS else own:
                member = inspect.getattr_static(value, part)
                if part != "__init__" or not dataclasses.is_dataclass(value):
                    found[f"{name}.{part}"] = arguments(member) if inspect.isfunction(member) else []
    return found


def commands(app):
    """For each command its arguments in order, and its flags."""
    root = typer.main.get_command(app)
    return {
        name: {
            "arguments": [[p.name, p.required] for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: p.required
                for p in command.params
                if p.param_type_name == "option"
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
        for name, command in {"": root, **root.commands}.items()
    }


if __name__ == "__main__":
    from streetroute.cli.commands import app

    print(json.dumps({"names": names(), "commands": commands(app)}))
