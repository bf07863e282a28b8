"""The questions that are answered at once."""

from operator import attrgetter
from typing import Annotated, Any

from fastapi import APIRouter, Response

from schemas.model import ModelRequest
from service.catalogue import Computation, computations
from service.http.direct import Direct
from service.http.formats import MEDIA_TYPES, format_parameters, format_responses
from service.http.router import BODY_PROBLEMS, Router, example_bodies


def _served(question: Computation[Any, Any]) -> Router:
    async def answer(
        body: ModelRequest, direct: Direct, format: str = "json", view: str | None = None
    ) -> Response:
        question.views.check(format, view)
        content = await direct.run(
            lambda: question.views.present(question.compute(direct.resolve(body.model), body), format, view)
        )
        return Response(content, media_type=MEDIA_TYPES[format])

    views, own = {"The result": question.views}, Router(tag=question.tag)
    answer.__annotations__ |= format_parameters(views)
    answer.__annotations__["body"] = Annotated[question.request, example_bodies(question.examples)]
    own.post(
        f"/v1/{question.route}",
        name=question.route.replace("/", "_").replace("-", "_"),
        summary=question.summary,
        description=question.description,
        response_model=question.result,
        response_description="The result.",
        responses=BODY_PROBLEMS | format_responses(views),
    )(answer)
    return own


router = APIRouter()
for _question in sorted(computations(), key=attrgetter("tag")):
    router.routes += _served(_question).routes
