"""A file that is sent as the body of a request."""

from email.message import Message

from fastapi import HTTPException, Request


async def uploaded_file(request: Request) -> tuple[bytes, str | None]:
    """Its content, and the encoding that was declared for it."""
    declared = Message()
    declared["content-type"] = request.headers.get("content-type", "")
    if declared.get_content_maintype() == "multipart":
        raise HTTPException(
            415, "Send the file itself as the body, not a form. With curl: --data-binary @FILE."
        )
    # Many clients declare UTF-8 for any text, so only another charset says something.
    charset = declared.get_content_charset("utf-8")
    return await request.body(), None if charset.startswith("utf") else charset
