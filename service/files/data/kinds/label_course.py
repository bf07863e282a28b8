"""A label's share or signal over time."""

from service.files.data.kinds import time_course

KIND = time_course.KIND._replace(
    name="label_course", describe=lambda roles: "the course of a label", looks_like="time_course"
)
