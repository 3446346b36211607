"""What an import has to tell its user."""

from dataclasses import dataclass, field
from pathlib import Path

from silf2.errors import CaseError


@dataclass
class Findings:
    """Options that stop the import, gathered so that all are named at once, and notes."""

    unsupported: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # damage met after an unsupported option
    notes: list[str] = field(default_factory=list)

    def refuse(self, option: str) -> None:
        """Record an option that would change the answer."""
        if option not in self.unsupported:
            self.unsupported.append(option)

    def note(self, text: str) -> None:
        """Record something that is left out or done differently."""
        if text not in self.notes:
            self.notes.append(text)

    def raise_refusals(self, project: Path) -> None:
        """Raise a `CaseError` that lists the unsupported options, if there are any."""
        if self.unsupported:
            lines = [
                f"{project} uses options that change the answer and that silf2 does not support:",
                *(f"  - {option}" for option in self.unsupported),
                "Switch them off in HYDRUS, save the project, and import it again.",
                *(f"Not checked further: {problem}" for problem in self.unread),
            ]
            raise CaseError("\n".join(lines))
