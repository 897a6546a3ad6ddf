// FastAPI's own page has this call inline, which the content security policy forbids.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#api" });
