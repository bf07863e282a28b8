"""Sends the examples of the OpenAPI document."""

import jsonschema_rs

from service.catalogue import questions

QUESTION_PATHS = [f"/v1/{question.route}" for question in questions()]


def examples_of(part):
    named = [example["value"] for example in part.get("examples", {}).values()]
    return named or ([part["example"]] if "example" in part else part.get("schema", {}).get("examples", []))


def checked_answers(client, document, method, path, job_id=None):
    """The response to each example of a route, which must succeed and fit the route's schema."""
    operation, responses = document["paths"][path][method], []
    given = {"path": {"id": job_id}, "query": {}, "header": {}}
    for parameter in operation.get("parameters", []):
        if examples := examples_of(parameter):
            given[parameter["in"]][parameter["name"]] = examples[0]
    bodies = [
        ({"Content-Type": media_type}, {"content" if isinstance(body, str) else "json": body})
        for media_type, content in operation.get("requestBody", {}).get("content", {}).items()
        for body in examples_of(content)
    ]
    for headers, body in bodies or [({}, {})]:
        headers |= {"Prefer": "wait=300"} if "Prefer" in given["header"] else {}
        response = client.request(
            method, path.format(**given["path"]), params=given["query"], headers=headers, **body
        )
        assert response.status_code in (200, 204), (path, response.text)
        if response.headers.get("Content-Type") == "application/json" and response.content:
            if "Prefer" in headers:
                assert response.json()["status"] == "succeeded", response.text
            schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
            jsonschema_rs.validate(schema | {"components": document["components"]}, response.json())
        responses.append(response)
    return responses
