"""Doubts come first, and routine notes stay marked wherever a result or a plan is stored."""

from core.work import Plan
from schemas.base import Result
from schemas.warnings import Grave, Note

PROVENANCE = {"version": "1", "model_hash": "", "options": {}, "seed": None}
MADE = [Note("read as days"), "a doubt", Grave("no fit"), "another doubt"]


def test_the_gravest_come_first_also_after_a_plan_was_stored():
    plan = Plan.model_validate_json(Plan(warnings=MADE).model_dump_json())
    result = Result(warnings=[*plan.warnings, "a later doubt"], provenance=PROVENANCE)
    result.warn([Note("a last note"), "a doubt", "the last doubt"])
    stored = Result.model_validate_json(result.model_dump_json())
    assert stored.notes == ["read as days", "a last note"]
    doubts = ["no fit", "a doubt", "another doubt", "a later doubt", "the last doubt"]
    assert stored.warnings == doubts + stored.notes


def test_what_a_release_stored_is_all_doubts():
    assert Result.model_validate({"warnings": ["b", "a"], "provenance": PROVENANCE}).notes == []
    assert Plan.model_validate({"warnings": ["b", "a"]}).warnings == ["b", "a"]
