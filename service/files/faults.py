"""Faults that stand on a line of a file."""

from schemas.faults import Fault, InvalidInput


def fault_at(line: int, detail: str, pointer: str = "", position: int | None = None) -> Fault:
    return Fault(pointer=pointer, detail=f"Line {line}: {detail}", line=line, position=position)


def refusal_at(line: int, detail: str) -> InvalidInput:
    return InvalidInput([fault_at(line, detail)])
