"""The OpenAPI document as a page that needs neither a script nor a network."""

from collections.abc import Mapping
from typing import Any

from streetroute.results.pages.page import Html, plain_page, section, table, tag

Schema = Mapping[str, Any]

_BOUNDS = {"minimum": "from", "maximum": "to", "default": "default"}


def docs_page(api: Schema) -> bytes:
    routes = [_route(method, path, call) for path, calls in api["paths"].items() for method, call in calls.items()]
    objects = [_object(name, schema) for name, schema in api["components"]["schemas"].items()]
    source = tag("p", "For programs: ", tag("a", "openapi.json", href="openapi.json"), ".")
    body = [_text(api["info"]["description"], "p"), source, section("Routes", *routes), section("Objects", *objects)]
    return plain_page(api["info"]["title"], body, "")


def _route(method: str, path: str, call: Schema) -> Html:
    rows: list[tuple[object, ...]] = [
        (f"In the {given['in']}: {given['name']}", _type(given["schema"]), _text(given.get("description", "")))
        for given in call.get("parameters", ())
    ]
    if body := call.get("requestBody"):
        rows.append(("Body", _content(body), "" if body.get("required") else "May be left out."))
    rows += [(status, _content(answer), _text(answer["description"])) for status, answer in call["responses"].items()]
    title = tag("summary", tag("code", f"{method.upper()} {path}"), " \u2013 ", call["summary"].capitalize())
    return tag("details", title, _text(call.get("description", ""), "p"), table(("", "Type", "Meaning"), rows))


def _object(name: str, schema: Schema) -> Html:
    rows = [
        (
            tag("code", key if key in schema.get("required", ()) else f"{key}?"),
            _type(field),
            _text(field.get("description", "")),
        )
        for key, field in schema["properties"].items()
    ]
    about = _text(schema.get("description", ""), "p")
    return tag("div", tag("h3", name, id=name), about, table(("Key", "Type", "Meaning"), rows))


def _content(part: Schema) -> Html:
    kinds = part.get("content", {}).items()
    return _either([_type(of["schema"]) if of.get("schema") else tag("span", kind) for kind, of in kinds])


def _type(schema: Schema) -> Html:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return tag("a", name, href=f"#{name}")
    if "anyOf" in schema:
        return _either([_type(each) for each in schema["anyOf"] if each.get("type") != "null"])
    if "enum" in schema:
        return _either([tag("code", value) for value in schema["enum"]])
    if "prefixItems" in schema:
        return tag("span", "[lon, lat]")
    if "items" in schema:
        return tag("span", "list of ", _type(schema["items"]))
    bounds = [f"{word} {str(schema[key]).removesuffix('.0')}" for key, word in _BOUNDS.items() if key in schema]
    return tag("span", " ".join([schema.get("format", schema.get("type", "any")), *bounds]))


def _either(choices: list[Html]) -> Html:
    return Html(", ".join(choices))


def _text(markdown: str, element: str = "span") -> Html:
    parts = markdown.split("`")
    return tag(element, *(tag("code", part) if at % 2 else part for at, part in enumerate(parts)))
